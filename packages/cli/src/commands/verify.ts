import type { Verdict } from '@shoal/coordinator';
import type { Server } from '../client/server.js';
import { counted, oneLine, print, printJson } from '../terminal.js';

/** Resolves with whether every copy is sound, and equal to the others of its shard. */
export async function verify(server: Server, collection: string | undefined, json: boolean): Promise<boolean> {
  const verdict = await server.post<Verdict>('v1/cluster/verify', { collection });
  if (json) printJson(verdict);
  else printVerdict(verdict);
  return verdict.ok;
}

function printVerdict({ shards }: Verdict): void {
  for (const { name, ok, problems, replicas } of shards) {
    print(`${(ok ? 'ok' : 'FAILED').padEnd(8)}${oneLine(name)}, ${counted(replicas.length, 'copy', 'copies')}`);
    const ofCopies = replicas.flatMap(({ worker, problems }) => problems.map((each) => `worker ${worker}: ${each}`));
    for (const problem of [...problems, ...ofCopies]) print(`        ${oneLine(problem)}`);
  }
  const failed = shards.filter(({ ok }) => !ok).length;
  print(`Verified ${counted(shards.length, 'shard')}: ${failed === 0 ? 'no problems' : `${failed} failed`}.`);
}
