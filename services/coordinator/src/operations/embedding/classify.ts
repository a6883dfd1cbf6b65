import { chunkMarkdown } from '@shoal/analysis';
import { LIMITS, ShoalError, bytesToFloats, localId, modelOfSpace, pastLimit, type EmbeddingModel } from '@shoal/core';
import { unitVector } from '@shoal/embed';
import { z } from 'zod';
import { NoProvider } from '../../embedding/embeddings.js';
import { readSketches } from '../../embedding/sketches.js';
import { anyUser, demand } from '../access-rules.js';
import { count, flag, reading, text } from '../fields.js';
import { defineOperation, notFound, type Context } from '../operation.js';
import { optionalCollectionName } from './cross-source.js';

/** The coordinator has no tokenizer. In English, a passage of this size fits a window of 256 tokens. */
const PASSAGE = { maxTokens: 900, countTokens: (passage: string): number => Buffer.byteLength(passage) };
/** Searches wait behind these for a local model. */
const MOST_PASSAGES = 32;

interface Subject {
  model: EmbeddingModel;
  vector: Float32Array;
}

const labels = reading(z.array(text('keyBytes')), (given, refuse) => {
  if (given.length === 0) return refuse('% is required');
  if (given.length > LIMITS.labels) return refuse(pastLimit('the number of labels', given.length, 'labels'));
  const blank = given.findIndex((label) => !label.trim());
  return blank < 0 ? [...new Set(given)] : refuse(`%[${blank}] is blank`);
});

/** The mean of its passages, taken evenly from all of a long text. */
async function embedText({ embeddings }: Context, model: EmbeddingModel, content: string): Promise<Subject> {
  const stretch = Math.ceil(content.length / MOST_PASSAGES);
  const parts =
    stretch > PASSAGE.maxTokens
      ? Array.from({ length: MOST_PASSAGES }, (_, at) => content.slice(at * stretch, at * stretch + PASSAGE.maxTokens))
      : Array.from(chunkMarkdown(content, PASSAGE), ({ start, end }) => content.slice(start, end));
  const passages = parts.filter((part) => part.trim());
  if (passages.length === 0) throw new ShoalError('invalid', 'there is no text to classify');
  const vectors = await embeddings.embed(model, passages, 'document');
  const sum = vectors[0].map((_, d) => vectors.reduce((total, vector) => total + vector[d], 0));
  return { model, vector: unitVector(sum) ?? vectors[0] };
}

/** Its stored vector, if the collection's model made that. Otherwise its content is embedded now. */
async function storedSubject(context: Context, name: string, id: string): Promise<Subject> {
  const { reads, embeddings } = context;
  const sketches = await readSketches(reads, name, [id], { vectors: true });
  const sketch = sketches?.found.get(id);
  if (!sketches || !sketch) throw embeddings.enabled ? notFound() : new NoProvider();
  const hasModel = modelOfSpace(sketches.collection.vectors) !== undefined;
  const model = await embeddings.modelOf(hasModel ? sketches.collection : undefined);
  const vector = hasModel && sketch.vector && unitVector(bytesToFloats(sketch.vector));
  if (vector) return { model, vector };
  const content = (await readSketches(reads, name, [id], { content: true }))?.found.get(id)?.content;
  if (content === undefined) throw notFound();
  return embedText(context, model, content);
}

export const classify = defineOperation({
  summary: 'Ranks labels by how near they are in meaning to a text or a stored document.',
  access: anyUser('reads'),
  input: z.object({
    collection: optionalCollectionName,
    key: text('keyBytes').optional(),
    lang: text('langBytes').optional(),
    text: text('documentBytes').optional(),
    labels,
    topK: count(0, 'results'),
    multi: flag,
    threshold: z.number().default(0),
  }),
  async run(context, input, { caller }) {
    const { embeddings, aliases, cluster } = context;
    const { model, vector } = await aliases.reading([input.collection ?? ''], async () => {
      const name = input.collection && aliases.resolve(input.collection);
      if (name) demand(caller, 'read', name);
      if (name && input.key && !input.text) return storedSubject(context, name, localId(input.key, input.lang || 'en'));
      if (!input.text || input.key) throw new ShoalError('invalid', 'provide either text, or collection and key');
      const collection = name ? await cluster.find(name) : undefined;
      return embedText(context, await embeddings.modelOf(modelOfSpace(collection?.vectors) && collection), input.text);
    });
    const scored = (await embeddings.embed(model, input.labels, 'query')).map((label, at) => {
      return { label: input.labels[at], score: Math.fround(label.reduce((sum, x, d) => sum + x * vector[d], 0)) };
    });
    const results = scored.filter(({ score }) => score >= input.threshold).sort((a, b) => b.score - a.score);
    const shown = input.multi || input.topK === 0 ? results : results.slice(0, input.topK);
    return { results: shown, model: model.model, dimensions: model.dimensions };
  },
});
