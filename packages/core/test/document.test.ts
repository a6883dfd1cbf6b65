import fc from 'fast-check';
import t from 'tap';
import { compareText, localId, publicId } from '../dist/index.js';

t.test('ids ignore ASCII case and no other', async (t) => {
  t.equal(publicId('Blog', 'HomePage', 'en_GB'), 'blog|homepage|en_gb');
  t.not(localId('É', 'fr'), localId('é', 'fr'));
});

t.test('a | in a key or a language never joins two documents', async (t) => {
  const ids = [localId('a|b', 'c'), localId('a', 'b|c'), localId('a', 'b%7Cc'), localId('a', 'b%7cc|')];
  t.equal(new Set(ids).size, ids.length);
});

t.test('text is ordered as its UTF-8 bytes are', async (t) => {
  const text = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\uffee', '😀', '\u{10000}'), maxLength: 4 });
  const agrees = (a, b) => Math.sign(compareText(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b));
  t.doesNotThrow(() => fc.assert(fc.property(text, text, agrees), { seed: 1, numRuns: 500 }));
});
