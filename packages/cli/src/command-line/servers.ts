import { namesOf, SETTINGS, type Flags, type Setting } from '@shoal/core';
import type { Command } from 'commander';
import type { Given } from '../given-settings.js';
import { examples, failUnless, localCommand, wantsJson } from './conventions.js';

type Row = Setting<unknown>;

const ROWS: Row[] = Object.values(SETTINGS);
const OF_SERVICES = ROWS.filter((row) => row !== SETTINGS.data && row !== SETTINGS.workers);

const SERVE_SETTINGS = ROWS.filter(({ standalone }) => !standalone);

const COORDINATOR_SETTINGS: Row[] = [
  { ...SETTINGS.data, description: 'the folder for uploads and backups' },
  ...OF_SERVICES.filter(({ usedBy }) => usedBy !== 'workers'),
];

const WORKER_SETTINGS: Row[] = [
  { ...SETTINGS.data, description: "this worker's own folder (required)", fallback: undefined },
  ...OF_SERVICES.filter(({ usedBy }) => usedBy),
];

/** Settings without a flag are too many for the help. */
function withSettings(command: Command, settings: Row[]): Command {
  const gather = (urls: string, earlier?: string): string => (earlier === undefined ? urls : `${earlier},${urls}`);
  command.option('-c, --config <file>', 'a YAML file of settings; flags and variables win over it [SHOAL_CONFIG]');
  for (const setting of settings) {
    const { flag, variable, description, fallback } = setting;
    const usual = typeof fallback === 'string' || typeof fallback === 'number' ? ` (default: ${fallback})` : '';
    const described = `${description}${usual} [SHOAL_${variable}]`;
    if (flag?.endsWith('<urls>')) command.option(flag, described, gather);
    else if (flag) command.option(flag, described);
  }
  for (const other of new Set(settings.flatMap((setting) => namesOf(setting).slice(1)).map(({ flag }) => flag))) {
    const sets = settings.filter(({ also }) => also?.some(({ flag }) => flag === other));
    if (other) command.option(other, `as ${sets.map(({ flag }) => flag?.split(' ')[0]).join(' and ')}`);
  }
  return command.addHelpText('after', '\ndocs/configuration.md has every setting. MDDB_ may stand for SHOAL_.');
}

async function given(flags: Flags): Promise<Given> {
  const { Given } = await import('../given-settings.js');
  return new Given(flags, process.env);
}

// A server exits outright, since a signal may have cut short a set-up, or a wait for NATS, that would run on.

export function addServe(program: Command): void {
  withSettings(localCommand(program, 'serve'), SERVE_SETTINGS)
    .description('run NATS, a coordinator and workers on this machine')
    .addHelpText('after', 'SHOAL_NATS_SERVER names the nats-server program to run.')
    .addHelpText('after', examples('shoal serve', 'shoal serve --data /var/lib/shoal --workers 4 --shards 8'))
    .action(async (flags: Flags, command: Command) => {
      const { settings } = await given(flags);
      const { serve } = await import('../commands/serve.js');
      await serve(settings, wantsJson(command));
      process.exit();
    });
}

export function addStandalone(program: Command): void {
  withSettings(localCommand(program, 'coordinator'), COORDINATOR_SETTINGS)
    .description('run one coordinator, which serves the API, against your own NATS')
    .addHelpText(
      'after',
      examples(
        'shoal coordinator --nats nats://127.0.0.1:4222',
        'shoal coordinator --nats tls://n1,tls://n2,tls://n3 --replicas 2',
      ),
    )
    .action(async (flags: Flags, command: Command) => {
      const { coordinator } = await import('../commands/coordinator.js');
      await coordinator(await given(flags), wantsJson(command));
      process.exit();
    });
  withSettings(localCommand(program, 'worker'), WORKER_SETTINGS)
    .description('run one worker, which holds shards, against your own NATS')
    .addHelpText('after', examples('shoal worker --nats nats://127.0.0.1:4222 --data /var/lib/shoal-worker'))
    .action(async (flags: Flags, command: Command) => {
      const { worker } = await import('../commands/worker.js');
      await worker(await given(flags), wantsJson(command));
      process.exit();
    });
}

export function addSetup(program: Command): void {
  const localModel = async (): Promise<boolean> => (await given({})).settings.embeddingProvider === 'local';
  localCommand(program, 'setup')
    .description('fetch or build nats-server, faiss, onnxruntime and the embedding model')
    .addHelpText(
      'after',
      examples('shoal setup', 'XDG_CACHE_HOME=/srv/cache SHOAL_EMBEDDING_PROVIDER=none shoal setup'),
    )
    .action(async (_options, command: Command) => {
      const { setup } = await import('../commands/setup.js');
      failUnless(await setup(await localModel(), wantsJson(command)));
    });
  localCommand(program, 'doctor')
    .description('check each of those parts by running it, and change nothing')
    .addHelpText('after', examples('shoal doctor', 'shoal doctor --json'))
    .action(async (_options, command: Command) => {
      const { doctor } = await import('../commands/doctor.js');
      failUnless(await doctor(await localModel(), wantsJson(command)));
    });
}
