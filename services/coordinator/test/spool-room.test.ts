import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { whileThereIsRoom } from '../dist/transfer/spool-room.js';

const MB = 1024 * 1024;

t.test('an upload waits on disk while there is room, and stops short of filling it', async (t) => {
  const upload = (free, size) => {
    const disk = async () => ({ bavail: free, blocks: size, bsize: MB });
    return buffer(whileThereIsRoom(Readable.from(Array(20).fill(Buffer.alloc(MB))), '.', disk));
  };
  t.equal((await upload(100, 900)).length, 20 * MB);
  await t.rejects(upload(100, 100_000), { code: 'diskFull', message: /no room/ });
});
