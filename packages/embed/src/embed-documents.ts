import { floatsToBytes, type Embedding } from '@shoal/core';
import { joinRows, type Model } from './model.js';

interface Span {
  start: number;
  end: number;
}

/** Cuts a text into passages within a budget. */
export type Chunker = (text: string, budget: Pick<Model, 'maxTokens' | 'countTokens'>) => Iterable<Span>;

interface Draft {
  serial: number;
  content: string;
  done: (Span & { vector: Float32Array })[];
  error?: string;
}

interface Passage extends Span {
  draft: Draft;
}

function textOf({ draft, start, end }: Passage): string {
  return draft.content.slice(start, end);
}

function finish({ serial, done, error }: Draft): Embedding {
  if (error !== undefined) return { serial, error };
  done.sort((a, b) => a.start - b.start);
  const vectors = floatsToBytes(joinRows(done.map(({ vector }) => vector)));
  return { serial, spans: done.flatMap(({ start, end }) => [start, end]), vectors };
}

/**
 * Embeds every passage of some documents, in shared requests. Counts of tokens may be estimates, so a passage that the
 * model finds too long is cut again. A document that the model refuses gets the reason, and holds up no other. Rejects when
 * the model fails.
 */
export async function embedDocuments(
  model: Model,
  documents: { serial: number; content: string }[],
  chunk: Chunker,
): Promise<Embedding[]> {
  const { countTokens } = model;
  const cut = (whole: Passage, maxTokens: number): Passage[] =>
    Array.from(chunk(textOf(whole), { maxTokens, countTokens }), ({ start, end }) => {
      return { draft: whole.draft, start: whole.start + start, end: whole.start + end };
    });
  const drafts = documents.map((document): Draft => ({ ...document, done: [] }));
  let waiting = drafts.flatMap((draft) => cut({ draft, start: 0, end: draft.content.length }, model.maxTokens));
  while (waiting.length > 0) {
    const results = await model.embedPassages(waiting.map(textOf));
    const halves = waiting.flatMap((passage, at) => {
      const [{ draft, start, end }, result] = [passage, results[at]];
      if (!('reason' in result)) {
        draft.done.push({ start, end, vector: result });
        return [];
      }
      const parts = result.tooLong ? cut(passage, Math.ceil(countTokens(textOf(passage)) * 0.6)) : [];
      if (parts.length < 2) draft.error ??= result.reason;
      return parts;
    });
    waiting = halves.filter(({ draft }) => draft.error === undefined);
  }
  return drafts.map(finish);
}
