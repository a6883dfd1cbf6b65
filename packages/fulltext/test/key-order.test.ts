import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { ByteStrings } from '../dist/encoding/byte-strings.js';
import { orderOfKeys } from '../dist/segment/key-order.js';

t.test('keys come in the order of their bytes, however many share an opening', async (t) => {
  const rest = fc.string({ unit: fc.constantFrom('\0', '\x01', 'a', '\x80', '\xff'), maxLength: 6 });
  const key = fc.tuple(fc.constantFrom('', 'same', 'long'.repeat(20)), rest).map((parts) => parts.join(''));
  const property = fc.property(fc.array(key, { maxLength: 400, size: 'max' }), (keys) => {
    const strings = new ByteStrings();
    for (const each of keys) strings.addText(each);
    assert.deepEqual(
      Array.from(orderOfKeys(strings), (index) => keys[index]),
      keys.toSorted(),
    );
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});
