import { hashOfContent, hashOfId, objectName } from '@shoal/core';
import { SHARD_READS } from '@shoal/shard';
import t from 'tap';
import { TestShard, put, remove } from '../packages/shard/test/test-shard.ts';

const nameOf = (content, time) =>
  objectName({ place: hashOfId('a|en'), hash: hashOfContent(content), bytes: content.length, time });
const write = (content, time) => ({
  ...put({ key: 'a', content, object: nameOf(content, time) }),
  places: [0],
  lent: [],
});
const ask = (shard, name, input) => shard.read((snapshot) => SHARD_READS[name](snapshot, input));

t.test(
  'a write that was overtaken by the removal of its object is refused, and applies once when sent again',
  async (t) => {
    const shard = new TestShard(t);
    const name = nameOf('fox', 10);
    shard.apply(write('fox', 10), 'first/1');
    t.strictSame(ask(shard, 'unusedObjects', { names: [name] }).names, []);
    shard.apply(remove('a'));
    t.strictSame(ask(shard, 'looseObjects', { before: shard.time + 1 }), [[shard.time, name]]);
    shard.apply({ kind: 'sweep', fence: 11 });
    t.hasStrict(ask(shard, 'unusedObjects', { names: [name] }), { names: [name], fence: 11 });

    t.hasStrict(shard.apply(write('fox', 10), 'slow/1'), { results: [], resend: { fence: 11 } });
    t.equal(shard.get('a'), undefined);
    t.strictSame(shard.apply(write('fox', 11), 'slow/2').results, ['added']);
    t.strictSame(shard.apply(write('fox', 12), 'slow/3').results, ['added']);
    t.hasStrict(shard.get('a'), { content: nameOf('fox', 11), version: 1 });
  },
);

t.test('an edit that keeps the content asks for it, and changes nothing until it is lent', async (t) => {
  const shard = new TestShard(t);
  shard.apply(write('fox', 10));
  const edit = { ...put({ key: 'a', meta: [['tag', ['x']]], keep: ['content'] }), lent: [] };
  t.strictSame(shard.apply(edit).resend.needs, [nameOf('fox', 10)]);
  t.equal(shard.get('a').version, 1);
  t.hasStrict(shard.apply({ ...edit, lent: [[nameOf('fox', 10), 'fox']] }), { edited: { content: 'fox', version: 2 } });
  t.strictSame(ask(shard, 'looseObjects', { before: Infinity }), []);
});
