import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { reliabilityDiagram, type Panel } from '@shoal/cli';
import { ShoalClient } from '@shoal/client';
import { benchLearned } from '../relevance/learned.js';
import { RunningServer } from '../running-server.js';
import { benchIntents, readIntents } from './clinc150.js';
import { benchRouteSpeed } from './speed.js';

export interface ConfidenceOptions {
  clinc: string;
  intents: number;
  routes: number;
  sets: string[];
  /** A folder for the reliability diagrams. */
  diagrams?: string;
  /** A server to use in place of a fresh one, so that what it has embedded is not embedded again. */
  server?: string;
}

function withOwnServer<T>(
  scratch: string,
  work: (running: RunningServer, server: ShoalClient) => Promise<T>,
): Promise<T> {
  return RunningServer.use({ scratch, flags: [], embedding: true }, (running) =>
    work(running, new ShoalClient({ url: running.url, timeoutMs: 0 })),
  );
}

async function draw(
  options: ConfidenceOptions,
  scratch: string,
  name: string,
  measure: (server: ShoalClient) => Promise<Panel[]>,
): Promise<void> {
  const { server, diagrams } = options;
  const panels = await (server
    ? measure(new ShoalClient({ url: server, timeoutMs: 0 }))
    : withOwnServer(scratch, (_, own) => measure(own)));
  if (!diagrams) return;
  await mkdir(diagrams, { recursive: true });
  await writeFile(join(diagrams, name), reliabilityDiagram(panels));
}

export const CONFIDENCE_SUITES = {
  routing(options: ConfidenceOptions, scratch: string): Promise<void> {
    const data = readIntents(options.clinc);
    return draw(options, scratch, 'routing-reliability.svg', (server) => benchIntents(server, data, options.intents));
  },

  'route-speed'({ clinc, routes }: ConfidenceOptions, scratch: string): Promise<void> {
    const data = readIntents(clinc);
    return withOwnServer(scratch, (running, server) => benchRouteSpeed(running, server, data, routes));
  },

  learned(options: ConfidenceOptions, scratch: string): Promise<void> {
    return draw(options, scratch, 'search-reliability.svg', async (server) => {
      const panels: Panel[] = [];
      for (const folder of options.sets) panels.push(...(await benchLearned(server, folder)));
      return panels;
    });
  },
};
