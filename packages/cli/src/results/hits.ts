import type { Replies } from '@shoal/client';
import { counted, note, oneLine, print, printStyled, printTable, type Piece } from '../terminal.js';
import { printHeading, printIndented } from './documents.js';

type HybridHit = Replies['hybridSearch']['results'][number];
type KeywordHit = Replies['keywordSearch']['results'][number];
type Fragment = NonNullable<HybridHit['highlights']>[number];

type Hit = Pick<HybridHit, 'document' | 'matchedTerms' | 'highlights' | 'passage'> & {
  rank?: number;
  explanation?: HybridHit['explanation'] | KeywordHit['explanation'];
};

interface Page<Each> extends Pick<Replies['hybridSearch'], 'facets' | 'totalHits' | 'nextCursor'> {
  results: Each[];
  searchStats?: { durationMs: number };
}

const PASSAGE_CHARACTERS = 240;

function piecesOf({ text, start: offset, matches: inContent }: Fragment): Piece[] {
  const matches = inContent.map(({ start, end }) => ({ start: start - offset, end: end - offset }));
  const between = (start: number, end?: number): string => text.slice(start, end).replace(/\s+/g, ' ');
  const pieces = matches.flatMap(({ start, end }, at): Piece[] => [
    between(matches[at - 1]?.end ?? 0, start),
    { style: 'match', text: between(start, end) },
  ]);
  return [...pieces, between(matches.at(-1)?.end ?? 0).trimEnd()];
}

function describePassage({ heading, text }: NonNullable<Hit['passage']>): string {
  const characters = [...oneLine(text)];
  const start = characters.slice(0, PASSAGE_CHARACTERS).join('');
  const shown = characters.length > PASSAGE_CHARACTERS ? `${start.replace(/ \S{0,30}$/, '')} …` : start;
  return heading && !shown.includes(heading) ? `${oneLine(heading)}: ${shown}` : shown;
}

function explanationLines(parts: NonNullable<Hit['explanation']>): string[] {
  return parts.flatMap((part) => {
    const score = part.score.toFixed(4);
    if ('side' in part) {
      const below = explanationLines(part.parts ?? []);
      return [`${score} from ${oneLine(part.side)}`, ...below.map((line) => `  ${line}`)];
    }
    const counts = part.fields.map(({ field, frequency, length }) => `${frequency} of ${length} words in ${field}`);
    return oneLine(`${score} for ${part.terms.join(' ')}: ${counts.join(', ')}`);
  });
}

export function printFacets(facets: Page<unknown>['facets'] = {}): void {
  for (const [field, values] of Object.entries(facets)) {
    const rows = values.map(({ value, count }) => [value, count]);
    print('');
    printTable([field, 'DOCUMENTS'], rows);
  }
}

export function printHits<Each extends Hit>(page: Page<Each>, method: string, scoreOf: (hit: Each) => string): void {
  const { results, totalHits, searchStats, facets, nextCursor } = page;
  const all = totalHits === undefined ? '' : ` of ${totalHits.toLocaleString('en')}`;
  const time = searchStats ? ` in ${Math.round(searchStats.durationMs)} ms` : '';
  print(`${counted(results.length, 'result')}${all}${time} (${oneLine(method)})`);
  for (const [at, hit] of results.entries()) {
    const { document, rank = at + 1, matchedTerms = [], highlights = [], passage, explanation = [] } = hit;
    const indent = printHeading(rank, document);
    const matched = matchedTerms.length > 0 ? `; matched ${matchedTerms.join(', ')}` : '';
    for (const text of [oneLine(scoreOf(hit) + matched), ...explanationLines(explanation)]) {
      printStyled(indent, { style: 'faint', text });
    }
    const fragments = highlights.filter(({ matches }) => matches.length > 0 || !passage);
    for (const fragment of fragments) printStyled(indent, ...piecesOf(fragment));
    if (passage && fragments.length === 0) print(indent + describePassage(passage));
    printIndented(indent, document.contentMd);
  }
  printFacets(facets);
  if (nextCursor) note(`There are more: add --cursor ${nextCursor}`);
}
