import { setTimeout as sleep } from 'node:timers/promises';
import type { Replies, ShoalClient } from '@shoal/client';
import { messageOf, ShoalError } from '@shoal/core';
import { showProgress } from '../client/progress.js';
import { counted, print, printJson } from '../terminal.js';

type Worker = Replies['describeCluster']['workers'][number];

interface DrainOptions {
  undo?: boolean;
  wait: boolean;
}

const POLL_MS = 500;

export async function drain(
  server: ShoalClient,
  name: string,
  { undo, wait }: DrainOptions,
  json: boolean,
): Promise<void> {
  const worker = pickWorker(await workersOf(server), name);
  const { id } = worker;
  await server.drainWorker({ worker: id, undo });
  const left = wait && !undo ? await awaitEmpty(server, worker) : worker;
  const forgotten = !left;
  if (json) printJson({ worker: id, draining: !undo, replicas: left?.replicas ?? 0, forgotten });
  else if (undo) print(`Worker ${id} takes copies again.`);
  else if (!wait) print(`Worker ${id} is draining: \`shoal status\` shows what it still holds.`);
  else if (forgotten) print(`Worker ${id} is down and holds nothing, so the cluster has forgotten it.`);
  else print(`Worker ${id} is empty. Once it is stopped, the cluster forgets it.`);
}

async function workersOf(server: ShoalClient): Promise<Worker[]> {
  return (await server.describeCluster()).workers;
}

function pickWorker(workers: Worker[], name: string): Worker {
  const matches = workers.filter(({ id }) => name !== '' && id.startsWith(name));
  if (matches.length === 1) return matches[0];
  const problem =
    matches.length === 0
      ? `no worker's id starts with ${JSON.stringify(name)}: \`shoal status\` lists them`
      : `${JSON.stringify(name)} could be any of ${matches.map(({ id }) => id).join(', ')}: give more of the id`;
  throw new ShoalError('invalid', problem);
}

/** Resolves with the worker once it is up and empty, or with undefined once it is forgotten. */
async function awaitEmpty(server: ShoalClient, { id, replicas }: Worker): Promise<Worker | undefined> {
  const progress = showProgress('Draining', (copies) => counted(copies, 'copy', 'copies'));
  try {
    for (let most = replicas; ; await sleep(POLL_MS)) {
      const workers = await workersOf(server).catch((error: unknown) => {
        throw new Error(`the drain goes on, but cannot be watched: ${messageOf(error)}`, { cause: error });
      });
      const worker = workers.find((each) => each.id === id);
      if (worker?.state === 'ready' || worker?.state === 'syncing') throw new Error(`the drain of ${id} was undone`);
      const left = worker?.replicas ?? 0;
      most = Math.max(most, left);
      if (most > 0) progress.update(most - left, most);
      if (left === 0 && worker?.state !== 'down') return worker;
    }
  } finally {
    progress.stop();
  }
}
