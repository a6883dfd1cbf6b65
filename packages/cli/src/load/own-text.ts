import type { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import { pick, type Random } from './made-up.js';

export interface DocumentName {
  key: string;
  lang: string;
}

const SAMPLED_NAMES = 1000;
/** Few at a time, since whole articles would pass the limit of a reply. */
const [TEXT_SAMPLES, TEXTS_A_SAMPLE] = [20, 25];
const KEPT_CHARACTERS = 20_000;
const LONGEST_QUERY = 3;
/** Scripts without spaces are cut into pairs. */
const WORD = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]{1,2}|[\p{L}\p{N}][\p{L}\p{M}\p{N}]{0,39}/gu;
const MARKUP = /\]\([^)\s]*\)|https?:\/\/\S+|<\/?[a-z][^<>]*>/gi;

/** Empty for a collection that has no documents, or does not exist. */
export async function sampleNames(client: ShoalClient, collection: string): Promise<DocumentName[]> {
  const { documents } = await client.sampleDocuments({ collection, count: SAMPLED_NAMES, includeContent: false });
  return documents.map(({ key, lang }) => ({ key, lang }));
}

/** In lower case, so that none is an operator. Short English words are mostly stop words, and are left out if others remain. */
function wordsOf(markdown: string): string[] {
  const words = markdown.slice(0, KEPT_CHARACTERS).replace(MARKUP, ' ').toLowerCase().match(WORD) ?? [];
  const telling = words.filter((word) => !/^[a-z\d]{1,3}$/.test(word));
  return telling.length > 0 ? telling : words;
}

/** Makes queries of one to three neighbouring words of a random document, so common words are asked for more often. */
export async function ownQueries(client: ShoalClient, collection: string, random: Random): Promise<() => string> {
  const texts: string[][] = [];
  for (let sample = 0; sample < TEXT_SAMPLES; sample++) {
    const { documents, total } = await client.sampleDocuments({ collection, count: TEXTS_A_SAMPLE });
    texts.push(...documents.map(({ contentMd }) => wordsOf(contentMd)).filter((words) => words.length > 0));
    if (texts.length >= total) break;
  }
  if (texts.length === 0)
    throw new ShoalError('invalid', `${collection} has no words to make queries of: give --queries`);
  return () => {
    const words = pick(texts, random);
    const start = Math.floor(random() * words.length);
    return words.slice(start, start + 1 + Math.floor(random() * LONGEST_QUERY)).join(' ');
  };
}
