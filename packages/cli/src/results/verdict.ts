import type { Replies } from '@shoal/client';
import { counted, oneLine, print } from '../terminal.js';
import { showName } from './status.js';

export function printVerdict({ shards }: Replies['verifyCluster']): void {
  for (const { name, ok, problems, replicas } of shards) {
    print(
      `${(ok ? 'ok' : 'FAILED').padEnd(8)}${oneLine(showName(name))}, ${counted(replicas.length, 'copy', 'copies')}`,
    );
    const ofCopies = replicas.flatMap(({ worker, problems }) => problems.map((each) => `worker ${worker}: ${each}`));
    for (const problem of [...problems, ...ofCopies]) print(`        ${oneLine(problem)}`);
  }
  const failed = shards.filter(({ ok }) => !ok).length;
  print(`Verified ${counted(shards.length, 'shard')}: ${failed === 0 ? 'no problems' : `${failed} failed`}.`);
}
