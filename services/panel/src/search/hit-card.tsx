import type { VNode } from 'preact';
import { titleOf } from '../documents/document.js';
import { showScore } from '../parts/figures.js';
import { Bar } from '../parts/layout.js';
import { documentLink } from '../shell/place.js';
import type { Hit, Side, TermScore } from './searches.js';
import { snippetOf } from './snippet.js';

function Terms({ terms }: { terms: TermScore[] }): VNode {
  return (
    <>
      {terms.map(({ terms: words, score, weight, fields }, at) => (
        <li key={at}>
          <code>{words.join(' ')}</code>
          <b>{showScore(score)}</b>
          <small>
            {fields.map(({ field, frequency, length }) => `${+frequency.toFixed(2)} of ${length} words in ${field}, `)}
            weight {showScore(weight)}
          </small>
        </li>
      ))}
    </>
  );
}

function Share({ title, side: { score, weight, share } }: { title: string; side: Side }): VNode {
  return (
    <li>
      <span class={`key ${title.toLowerCase()}`}>{title}</span>
      <b>{showScore(share)}</b>
      <small>
        {showScore(score)} × {weight.toFixed(2)}
      </small>
    </li>
  );
}

function Explanation({ score, terms = [], sides, passage }: Hit): VNode {
  if (sides) {
    return (
      <ul class="explanation">
        <Share title="Keyword" side={sides.keyword} />
        <Share title="Vector" side={sides.vector} />
        {terms.length > 0 && <li class="muted">The keyword score, before it is scaled from 0 to 1:</li>}
        <Terms terms={terms} />
      </ul>
    );
  }
  if (terms.length > 0) {
    return (
      <ul class="explanation">
        <Terms terms={terms} />
      </ul>
    );
  }
  const where = passage?.heading
    ? `the nearest passage, under “${passage.heading}”`
    : `the ${passage ? 'nearest passage' : "document's vector"}`;
  return (
    <ul class="explanation">
      <li>
        <span>Cosine similarity</span>
        <b>{showScore(score)}</b>
        <small>between the query and {where}</small>
      </li>
    </ul>
  );
}

interface HitCardProps {
  collection: string;
  hit: Hit;
  rank: number;
  /** The score that fills the bar. */
  scale: number;
  /** The document that is pointed at, in this column or another. */
  pointed: string | undefined;
  onPoint: (id: string | undefined) => void;
}

export function HitCard({ collection, hit, rank, scale, pointed, onPoint }: HitCardProps): VNode {
  const { document, score, sides } = hit;
  const [enter, leave] = [(): void => onPoint(document.id), (): void => onPoint(undefined)];
  const parts: [string, number][] = sides
    ? [
        ['keyword', sides.keyword.share / scale],
        ['vector', sides.vector.share / scale],
      ]
    : [['own', score / scale]];
  return (
    <li
      class={pointed === document.id ? 'hit pointed' : 'hit'}
      onMouseEnter={enter}
      onMouseLeave={leave}
      onFocusIn={enter}
      onFocusOut={leave}
    >
      <h3>
        <span class="rank">{rank}</span>
        <a href={documentLink({ collection, ...document })} dir="auto">
          {titleOf(document)}
        </a>
      </h3>
      <p dir="auto">{snippetOf(hit).map((piece, at) => (at % 2 ? <mark>{piece}</mark> : piece))}</p>
      <details>
        <summary title="Explain this score">
          <Bar parts={parts} />
          <span class="unseen">Explain the score</span>
          {showScore(score)}
        </summary>
        <Explanation {...hit} />
      </details>
    </li>
  );
}
