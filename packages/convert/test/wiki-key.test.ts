import t from 'tap';
import { distinctWikiKey, wikiKey } from '../dist/index.js';

t.test("a key follows MDDB's rule", async (t) => {
  t.equal(wikiKey('Apollo 11'), 'apollo-11');
  t.equal(wikiKey(`"St. John's" (AC/DC), - live `), 'st-johns-ac-dc-live');
  t.equal(wikiKey('Help:Ärger 東京'), 'help:ärger-東京');
});

t.test('a title of punctuation alone has a key of its own, which never changes', async (t) => {
  t.equal(wikiKey('...'), 'page-ab5df625bc');
  t.not(wikiKey('()'), wikiKey('...'));
});

t.test('titles that share a key have distinct keys to fall back on', async (t) => {
  const titles = ['A.I.', 'AI', 'Ai'];
  t.same(titles.map(wikiKey), ['ai', 'ai', 'ai']);
  t.equal(new Set(titles.map(distinctWikiKey)).size, 3);
  t.match(distinctWikiKey('AI'), /^ai-[\da-f]{10}$/);
});
