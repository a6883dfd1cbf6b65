import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { SlowLog } from '../dist/index.js';

t.test(
  'a flood of slow reads gives a few lines and a count of the rest, and later ones are logged again',
  async (t) => {
    const lines = [];
    const log = new SlowLog({ warn: (message, facts) => lines.push([message, facts]) }, 100);
    for (let ms = 90; ms < 200; ms++) log.note(ms, () => ({ collection: 'notes' }));
    t.strictSame([lines.length, lines[0]], [20, ['slow query', { collection: 'notes', ms: 100 }]]);
    await sleep(1010);
    log.note(300.4, () => ({}));
    t.strictSame(lines.slice(20), [
      ['more slow queries', { count: 80 }],
      ['slow query', { ms: 300 }],
    ]);
  },
);
