import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheFolder, prepareNativeParts } from '@shoal/cli';
import { Option, program } from 'commander';
import { positive } from '../flag-values.js';
import { FaultRun } from './fault-run.js';
import { UNSHARE, loopback, namespaces } from './network.js';
import { SABOTAGES } from './sabotage.js';
import { HOSTS } from './topology.js';

interface Options {
  faults: number;
  seed: number;
  partitions?: boolean;
  failover?: boolean;
  break?: string;
  unshared?: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

async function runUnshared(): Promise<void> {
  const child = spawn(UNSHARE[0], [...UNSHARE.slice(1), ...process.argv, '--unshared'], { stdio: 'inherit' });
  for (const signal of SIGNALS) process.on(signal, () => child.kill(signal));
  const [code] = (await once(child, 'exit')) as [number | null];
  process.exitCode = code ?? 1;
}

async function main(options: Options): Promise<void> {
  const { natsServer } = await prepareNativeParts({ localModel: false });
  if (options.partitions && !options.unshared) return runUnshared();

  await mkdir(join(cacheFolder(), 'bench'), { recursive: true });
  const folder = await mkdtemp(join(cacheFolder(), 'bench', 'faults-'));
  const network = options.partitions ? namespaces(HOSTS) : loopback();
  const run = new FaultRun({ ...options, folder, network, natsServer, sabotage: options.break, report: console.error });
  for (const signal of SIGNALS) process.on(signal, () => run.violate('the run was interrupted'));
  const report = await run.run();
  console.log(JSON.stringify({ seed: options.seed, ...report }, null, 2));

  const failed = report.violations.length > 0;
  if (failed && !options.break) console.error(`The logs and data are in ${folder}`);
  else await rm(folder, { recursive: true });
  process.exit(failed ? 1 : 0);
}

await program
  .name('npm run faults --')
  .description(
    'Kills, pauses and restarts the processes of a cluster under load, and checks every reply against a ledger',
  )
  .option('--faults <n>', 'faults to inject', positive, 200)
  .option('--seed <n>', 'picks the faults and the requests', positive, 1)
  .option('--failover', 'only kill workers, one at a time, and allow no read to fail')
  .option('--partitions', 'give each process a network namespace, and cut the network too (Linux)')
  .addOption(
    new Option('--break <promise>', 'break the product on purpose, so the run must fail').choices(
      Object.keys(SABOTAGES),
    ),
  )
  .addOption(new Option('--unshared').hideHelp())
  .action(main)
  .parseAsync();
