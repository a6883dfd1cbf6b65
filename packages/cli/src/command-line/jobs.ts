import type { Replies } from '@shoal/client';
import type { Command } from 'commander';
import { oneLine, print, printFields, printTable, showTime } from '../terminal.js';
import { wholeNumber } from './flag-values.js';
import { argument, flag } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

function describeProgress({ done, total, unit = '' }: Replies['getJob']['progress']): string | undefined {
  if (done === undefined) return undefined;
  return total ? `${Math.floor((100 * done) / total)}%` : `${done.toLocaleString('en')} ${unit}`;
}

export function addJobCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'job',
    summary: 'watch and cancel imports and other long work',
    examples: ['list --state running', 'cancel ID'],
  });
  const fields = { id: argument('<id>', 'its id in `shoal job list`') };
  addOperation(group, {
    name: 'list',
    summary: 'list the jobs, the newest first',
    examples: ['--state running'],
    operation: 'listJobs',
    fields: {
      collection: flag('-c, --collection <name>', 'only of this collection'),
      kind: flag('--kind <name>', 'only of this kind, such as import-wiki'),
      state: flag('--state <name>', 'only running, done, failed, cancelled or interrupted'),
      limit: flag('-l, --limit <n>', 'how many', wholeNumber),
    },
    show({ jobs }) {
      const rows = jobs.map((job) => [
        job.id,
        job.kind,
        job.collection,
        job.state,
        describeProgress(job.progress),
        showTime(job.startedAt),
      ]);
      printTable(['ID', 'KIND', 'COLLECTION', 'STATE', 'PROGRESS', 'STARTED'], rows, 'No jobs.');
    },
  });
  addOperation(group, {
    name: 'get',
    summary: 'show a job',
    examples: ['ID'],
    operation: 'getJob',
    fields,
    show: (job) =>
      printFields({ ...job, startedAt: showTime(job.startedAt), endedAt: job.endedAt && showTime(job.endedAt) }),
  });
  addOperation(group, {
    name: 'cancel',
    summary: 'stop a job; what it has stored stays',
    examples: ['ID'],
    operation: 'cancelJob',
    fields,
    show: ({ id, state }) => print(oneLine(`Job ${id} is ${state === 'running' ? 'stopping' : state}.`)),
  });
}
