import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { FolderHeldError, lockFolder } from '../dist/folder-lock.js';

t.test('of many that start at once exactly one holds the folder, however long its path', async (t) => {
  for (const name of ['short', 'löng '.repeat(40)]) {
    const folder = join(scratchFolder(t), name);
    const outcomes = await Promise.allSettled(Array.from({ length: 5 }, () => lockFolder(folder)));
    t.equal(outcomes.filter(({ status }) => status === 'fulfilled').length, 1);
    t.equal(outcomes.filter(({ reason }) => reason instanceof FolderHeldError).length, 4);
    await outcomes.find(({ value }) => value).value.release();
    t.same(readdirSync(join(folder, 'lock')), []);
  }
});

t.test('those who wait take turns', async (t) => {
  const folder = scratchFolder(t);
  const events = [];
  const takeTurn = async () => {
    const lock = await lockFolder(folder, 60_000);
    events.push('in');
    await new Promise((resolve) => setTimeout(resolve, 30));
    events.push('out');
    await lock.release();
  };
  await Promise.all(Array.from({ length: 6 }, takeTurn));
  t.equal(events.join(' '), Array(6).fill('in out').join(' '));
});

t.test('a paused holder keeps the lock, and a killed one loses it even if its pid is in use again', async (t) => {
  const folder = scratchFolder(t);
  const script = `import(process.argv[1]).then((m) => m.lockFolder(process.argv[2])).then(() => console.log('held'));
    process.stdin.resume();`;
  const module = new URL('../dist/folder-lock.js', import.meta.url).href;
  const holder = spawn(process.execPath, ['-e', script, module, folder], { env: {} });
  t.teardown(() => holder.kill('SIGKILL'));
  await once(holder.stdout, 'data');
  holder.kill('SIGSTOP');
  await t.rejects(lockFolder(folder), { pid: holder.pid });
  holder.kill('SIGKILL');
  await once(holder, 'exit');
  const sockets = join(folder, 'lock');
  renameSync(join(sockets, readdirSync(sockets)[0]), join(sockets, `${process.ppid}-00.sock`));
  await (await lockFolder(folder)).release();
  t.same(readdirSync(sockets), []);
});
