import { execFile } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { FULL_SIZE, repository } from './support/test-data.ts';

function runFaults(...flags) {
  const args = [join(repository, 'bench/dist/faults/main.js'), ...flags];
  return new Promise((resolve, reject) => {
    execFile(process.execPath, args, { env: { ...process.env, NODE_OPTIONS: '' } }, (error, stdout, stderr) => {
      if (stdout) resolve({ code: error?.code ?? 0, report: JSON.parse(stdout), stderr });
      else reject(error);
    });
  });
}

async function holds(t, flags, faults) {
  const { code, report, stderr } = await runFaults(...flags);
  t.strictSame([code, report.violations], [0, []], 'no violation', { stderr });
  t.hasStrict(report.faults, faults);
  t.ok(report.writes >= 40 && report.reads >= 40 && report.retries > 0 && report.repeats > 0, JSON.stringify(report));
}

t.test('every promise holds while workers, coordinators and NATS servers are killed, paused and restarted', (t) =>
  holds(t, ['--faults', '6'], { kill: 3, pause: 2, restart: 1 }),
);

if (FULL_SIZE) {
  const skip = process.platform !== 'linux' && 'network namespaces need Linux';
  t.test('every promise holds across network partitions', { skip }, (t) =>
    holds(t, ['--faults', '4', '--partitions'], { partition: 2 }),
  );

  t.test('the fault test fails when a write does not wait for every copy', async (t) => {
    const { code, report } = await runFaults('--faults', '30', '--break', 'first-ack');
    t.equal(code, 1);
    t.match(report.violations, [/^a stale read|^a deleted document is back|^an acknowledged write is missing/]);
  });
}
