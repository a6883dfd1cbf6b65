import type { ModelProvider } from '@shoal/core';
import { prefixesOf } from '../known-models.js';
import type { Purpose } from '../model.js';

export interface Question {
  model: string;
  texts: string[];
  purpose: Purpose;
  /** Only when it is not the model's own, since models that cannot shorten their vectors refuse the field. */
  dimensions: number | undefined;
}

/** How one provider is spoken to, and its limits. */
export interface Dialect {
  name: string;
  url: string;
  path: string;
  /** At its usual address. A server that imitates it may need none. */
  needsKey: boolean;
  mostTexts: number;
  /** A request's limit in tokens. No tokenizer gives more tokens than bytes, so it is kept to without one. */
  mostBytes: number;
  /** The largest window of its models, in tokens. */
  window: number;
  body(question: Question): object;
  /** What the reply has for each of `count` texts. Undefined for a reply of another form. */
  rows(reply: Record<string, unknown>, count: number): unknown[] | undefined;
}

/** `data` may be in any order. A text that two rows claim has none. */
function indexedRows({ data }: Record<string, unknown>, count: number): unknown[] | undefined {
  if (!Array.isArray(data)) return undefined;
  const rows = new Map<unknown, unknown>();
  for (const row of data as ({ index?: unknown; embedding?: unknown } | null)[]) {
    const index = row?.index ?? (count === 1 ? 0 : undefined);
    rows.set(index, rows.has(index) ? undefined : row?.embedding);
  }
  return Array.from({ length: count }, (_, index) => rows.get(index));
}

/* Each is told not to truncate, so that a passage that is too long is cut in two, and its end is not lost. */
export const DIALECTS: Record<Exclude<ModelProvider, 'local'>, Dialect> = {
  openai: {
    name: 'OpenAI',
    url: 'https://api.openai.com/v1',
    path: '/embeddings',
    needsKey: true,
    mostTexts: 2048,
    mostBytes: 300_000,
    window: 8192,
    body: ({ model, texts, dimensions }) => ({ model, input: texts, dimensions, encoding_format: 'base64' }),
    rows: indexedRows,
  },
  voyage: {
    name: 'Voyage',
    url: 'https://api.voyageai.com/v1',
    path: '/embeddings',
    needsKey: true,
    mostTexts: 1000,
    // The limit of its largest models is 120,000, and it adds a prompt to each text.
    mostBytes: 110_000,
    window: 32_000,
    body: ({ model, texts, purpose, dimensions }) => ({
      model,
      input: texts,
      input_type: purpose,
      truncation: false,
      output_dimension: dimensions,
      encoding_format: 'base64',
    }),
    rows: indexedRows,
  },
  ollama: {
    name: 'Ollama',
    url: 'http://localhost:11434',
    path: '/api/embed',
    needsKey: false,
    // It has no limit, and often no GPU: this much is answered before the time-out.
    mostTexts: 32,
    mostBytes: 32_000,
    window: 8192,
    body({ model, texts, purpose, dimensions }) {
      const prefix = prefixesOf(model)[purpose];
      return { model, input: texts.map((text) => prefix + text), truncate: false, dimensions };
    },
    // Its rows have no index, so in a short list none can be trusted.
    rows({ embeddings }, count) {
      if (!Array.isArray(embeddings)) return undefined;
      return embeddings.length === count ? (embeddings as unknown[]) : Array.from({ length: count });
    },
  },
};
