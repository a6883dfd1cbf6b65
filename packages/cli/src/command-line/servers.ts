import { readSettings, SETTINGS } from '@shoal/core';
import type { Command } from 'commander';
import { COORDINATOR_SETTINGS, type Declared, type Flags, Given, WORKER_SETTINGS } from '../standalone/settings.js';
import { examples, failUnless, localCommand, wantsJson } from './conventions.js';

function withSettings(command: Command, settings: Declared[]): Command {
  const variables = ['\nEnvironment (a flag wins):'];
  const gather = (urls: string, earlier?: string): string => (earlier === undefined ? urls : `${earlier},${urls}`);
  for (const { flag, variable, description, fallback } of settings) {
    const described = fallback === undefined ? description : `${description} (default: ${String(fallback)})`;
    if (flag?.endsWith('<urls>')) command.option(flag, described, gather);
    else if (flag) command.option(flag, described);
    variables.push(`  ${`SHOAL_${variable}`.padEnd(26)}${flag ? `as ${flag}` : described}`);
  }
  return command.addHelpText('after', variables.join('\n'));
}

// A server exits outright, since a signal may have cut short a set-up, or a wait for NATS, that would run on.

export function addServe(program: Command): void {
  withSettings(localCommand(program, 'serve'), Object.values(SETTINGS))
    .description('run NATS, a coordinator and workers on this machine')
    .addHelpText('after', '\nMDDB_ may stand for SHOAL_. SHOAL_NATS_SERVER names the nats-server program to run.')
    .addHelpText('after', examples('shoal serve', 'shoal serve --data /var/lib/shoal --workers 4 --shards 8'))
    .action(async (flags: Flags, command: Command) => {
      const settings = readSettings(flags, process.env);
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
      await coordinator(new Given(flags, process.env), wantsJson(command));
      process.exit();
    });
  withSettings(localCommand(program, 'worker'), WORKER_SETTINGS)
    .description('run one worker, which holds shards, against your own NATS')
    .addHelpText('after', examples('shoal worker --nats nats://127.0.0.1:4222 --data /var/lib/shoal-worker'))
    .action(async (flags: Flags, command: Command) => {
      const { worker } = await import('../commands/worker.js');
      await worker(new Given(flags, process.env), wantsJson(command));
      process.exit();
    });
}

export function addSetup(program: Command): void {
  const localModel = (): boolean => readSettings({}, process.env).embeddingProvider === 'local';
  localCommand(program, 'setup')
    .description('fetch or build nats-server, faiss, onnxruntime and the embedding model')
    .addHelpText(
      'after',
      examples('shoal setup', 'XDG_CACHE_HOME=/srv/cache SHOAL_EMBEDDING_PROVIDER=none shoal setup'),
    )
    .action(async (_options, command: Command) => {
      const { setup } = await import('../commands/setup.js');
      failUnless(await setup(localModel(), wantsJson(command)));
    });
  localCommand(program, 'doctor')
    .description('check each of those parts by running it, and change nothing')
    .addHelpText('after', examples('shoal doctor', 'shoal doctor --json'))
    .action(async (_options, command: Command) => {
      const { doctor } = await import('../commands/doctor.js');
      failUnless(await doctor(localModel(), wantsJson(command)));
    });
}
