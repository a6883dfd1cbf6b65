import { readTokens, type Language } from '@shoal/analysis';

const WORD = /[\p{L}\p{M}]+/gu;

/** A text's stems, with its stop words left in: `no` or `not working` can be all that tells two routes apart. */
export function routeTerms(text: string, language: Language): string[] {
  const terms: string[] = [];
  let read = 0;
  const addStopWordsBefore = (end: number): void => {
    for (const word of language.lower(text.slice(read, end)).match(WORD) ?? []) {
      if (language.stopWords.has(word)) terms.push(word);
    }
  };
  readTokens(text, language, 'document', ({ stem, start, end }) => {
    addStopWordsBefore(start);
    terms.push(stem);
    read = Math.max(read, end);
  });
  addStopWordsBefore(text.length);
  return terms;
}
