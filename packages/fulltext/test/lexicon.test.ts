import assert from 'node:assert/strict';
import { matchesPattern } from '@shoal/analysis';
import fc from 'fast-check';
import t from 'tap';
import { editDistance, globOf } from '../../../test/support/plain-scan.ts';
import { ByteStrings } from '../dist/encoding/byte-strings.js';
import { LexiconWriter } from '../dist/lexicon/lexicon-writer.js';
import { Lexicon } from '../dist/lexicon/lexicon.js';
import { formCode } from '../dist/term-keys.js';

// Of one to four bytes, and some with their first bytes in common.
const LETTERS = [...'abéè天𠮷'];
const text = (letters, maxLength) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength });
const pairs = fc.array(fc.tuple(text(LETTERS, 6), text(LETTERS, 3)), { maxLength: 150, size: 'max' });

/** Takes `[word, stem]`. Every stem is listed as a word too. */
function lexiconOf(words) {
  const writer = new LexiconWriter();
  for (const [word, stem] of words) {
    const codes = new ByteStrings();
    codes.addText(formCode(stem, word));
    writer.add(Buffer.from(stem), 0, Buffer.byteLength(stem), codes);
  }
  const entries = new Set(words.flatMap(([word, stem]) => [`${word} ${stem}`, `${stem} ${stem}`]));
  return { lexicon: new Lexicon(new Uint8Array(writer.finish())), entries: [...entries].sort() };
}

function visited(walk) {
  const found = [];
  walk((...parts) => found.push(parts.join(' ')));
  return found.sort();
}

t.test('the automata find what a scan of the words does', async (t) => {
  const pattern = text([...LETTERS, ...'**??'], 5).map((each) => each.replace(/\*+/g, '*'));
  const property = fc.property(pairs, text(LETTERS, 6), fc.constantFrom(1, 2), pattern, (words, typed, edits, glob) => {
    const { lexicon, entries } = lexiconOf(words);
    const wordOf = (entry) => entry.split(' ')[0];
    const near = entries.flatMap((entry) => {
      const distance = editDistance(typed, wordOf(entry));
      return distance <= edits ? `${entry} ${distance}` : [];
    });
    assert.deepEqual(
      visited((visit) => lexicon.near(typed, edits, visit)),
      near.sort(),
    );
    const matching = entries.filter((entry) => globOf(glob).test(wordOf(entry)));
    assert.deepEqual(
      visited((visit) => lexicon.matching(glob, visit)),
      matching,
    );
    assert.deepEqual(
      entries.filter((entry) => matchesPattern(glob, wordOf(entry))),
      matching,
    );
    const stems = lexicon.stemsOf(typed).map((stem) => `${typed} ${stem}`);
    assert.deepEqual(
      stems.sort(),
      entries.filter((entry) => wordOf(entry) === typed),
    );
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 14, numRuns: 400 }));
});

t.test('words and patterns at and past the width of an automaton are matched', async (t) => {
  const [thirty, fifty] = ['ab'.repeat(15), 'ab'.repeat(25)];
  const { lexicon } = lexiconOf([thirty, fifty, `${fifty}c`].map((word) => [word, word]));
  t.strictSame(
    visited((visit) => lexicon.near(`${thirty.slice(1)}c`, 2, visit)),
    [`${thirty} ${thirty} 2`],
  );
  t.strictSame(
    visited((visit) => lexicon.matching('?'.repeat(30), visit)),
    [`${thirty} ${thirty}`],
  );
  t.strictSame(
    visited((visit) => lexicon.matching('?b'.repeat(25), visit)),
    [`${fifty} ${fifty}`],
  );
  t.notOk(matchesPattern(`${'*a'.repeat(40)}b`, 'a'.repeat(100)));
});
