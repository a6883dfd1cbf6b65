import {
  ShoalError,
  compareText,
  isHiddenCollection,
  localId,
  modelConflict,
  modelOfSpace,
  publicId,
} from '@shoal/core';
import type { Collection } from '@shoal/core';
import { readShards } from '../../cluster/shard-reads.js';
import { readSketches } from '../../embedding/sketches.js';
import { demand, type Caller } from '../access-rules.js';
import { text } from '../fields.js';
import { notFound, type Context } from '../operation.js';
import { NO_QUERY_PROVIDER, queryVectorFor } from '../vector-search.js';

/** An empty string is the same as absent. */
export const optionalCollectionName = text('collectionNameBytes')
  .refine((name) => !isHiddenCollection(name), '% must not start with U+0000')
  .optional();

interface SourceFields {
  query?: string;
  queryVector?: Uint8Array;
  sourceCollection?: string;
  sourceDocID?: string;
}

/** What a cross-collection search looks for. */
export interface Source {
  /** Rejects with 'invalid' when it cannot be compared with the collection's vectors. */
  vectorFor(collection: Collection): Promise<Uint8Array>;
  /** It is no hit of its own search. */
  document?: { collection: string; id: string };
}

/** A full id, or a key: then the document in the default language, or else in the first that it has. */
async function findSource(context: Context, name: string, given: string): ReturnType<typeof readSketches> {
  const { reads, settings } = context;
  const asKey = localId(given, '');
  const ofCollection = publicId(name, '', '').slice(0, -1);
  const asId = asKey.startsWith(ofCollection) ? [asKey.slice(ofCollection.length, -1).replaceAll('%7c', '%7C')] : [];
  const read = async (ids: string[]): ReturnType<typeof readSketches> => {
    const sketches = await readSketches(reads, name, ids, { vectors: true });
    const first = ids.flatMap((id) => sketches?.found.get(id) ?? []).at(0);
    return sketches && first && { ...sketches, found: new Map([[first.id, first]]) };
  };
  const likely = await read([...asId, localId(given, settings.ftsDefaultLang)]);
  if (likely) return likely;
  const scan = await readShards(reads, { collection: name }, 'idsOfKey', () => given);
  const ids = [...(scan?.answers.values() ?? [])].flat().sort(compareText);
  return ids.length > 0 ? read(ids.slice(0, 1)) : undefined;
}

async function documentSource(context: Context, name: string, given: string): Promise<Source> {
  const sketches = await findSource(context, name, given);
  if (!sketches) throw notFound();
  const [{ id, vector }] = sketches.found.values();
  if (!vector) throw new ShoalError('notFound', 'the source document has no embedding: see /v1/vector-stats');
  const model = modelOfSpace(sketches.collection.vectors);
  const vectorFor = (target: Collection): Promise<Uint8Array> => {
    const dimensions = vector.length / 4;
    const held = target.vectors?.dimensions ?? dimensions;
    const lengths = `collection ${JSON.stringify(target.name)} holds vectors of ${held} dimensions, and the source has ${dimensions}`;
    const conflict = model ? modelConflict(target, model) : held !== dimensions && lengths;
    return conflict ? Promise.reject(new ShoalError('invalid', conflict)) : Promise.resolve(vector);
  };
  return { vectorFor, document: { collection: name, id } };
}

export async function sourceOf(context: Context, input: SourceFields, caller: Caller): Promise<Source> {
  const { query, queryVector, sourceCollection, sourceDocID } = input;
  const ways = [query?.trim(), queryVector, sourceCollection || sourceDocID].filter(Boolean);
  if (ways.length !== 1 || Boolean(sourceCollection) !== Boolean(sourceDocID)) {
    throw new ShoalError('invalid', 'send one of query, queryVector, or sourceCollection with sourceDocID');
  }
  if (sourceCollection && sourceDocID) {
    const name = context.aliases.resolve(sourceCollection);
    demand(caller, 'read', name);
    return documentSource(context, name, sourceDocID);
  }
  if (!queryVector && !context.embeddings.enabled) throw new ShoalError('invalid', NO_QUERY_PROVIDER);
  return { vectorFor: (collection) => queryVectorFor(context, collection, input) };
}
