import { decode, encode } from './codec.js';
import type { Document, Meta } from './document.js';
import type { QueryReply, ShardHit } from './messages.js';
import type { Hit } from './search.js';

/*
 * A search thread packs its own reply, and its worker's main thread passes the bytes on unread. Hits and documents are
 * most of a reply, and travel as tuples, because reading the names of their fields costs more than reading the values.
 */

type PackedDocument = [
  key: string,
  lang: string,
  meta: Meta,
  content: string,
  addedAt: number,
  updatedAt: number,
  version: number,
  expiresAt: number | null,
  fallbackLang: string | null,
];

type PackedHit = [
  id: string,
  serial: number,
  score: number,
  /** Its place in the reply's shards. */
  shard: number,
  matched: number[] | null,
  evidence: number[] | null,
  document: PackedDocument | null,
  span: Hit['span'] | null,
  parts: Hit['parts'] | null,
];

type PackedReply = [
  shards: string[],
  versions: number[],
  documents: number,
  held: boolean,
  text: PackedHit[] | null,
  provisional: QueryReply['provisional'] | null,
  statistics: QueryReply['statistics'] | null,
  plan: QueryReply['plan'] | null,
  counted: QueryReply['counted'] | null,
  vector: [hits: PackedHit[], algorithms: Required<QueryReply>['vector']['algorithms'], vectors: number] | null,
  list: [hits: PackedHit[], total: number] | null,
];

function packDocument(document: Document): PackedDocument {
  const { key, lang, meta, content, addedAt, updatedAt, version, expiresAt = null, fallbackLang = null } = document;
  return [key, lang, meta, content, addedAt, updatedAt, version, expiresAt, fallbackLang];
}

function unpackDocument(packed: PackedDocument): Document {
  const [key, lang, meta, content, addedAt, updatedAt, version, expiresAt, fallbackLang] = packed;
  const document: Document = { key, lang, meta, content, addedAt, updatedAt, version };
  if (expiresAt !== null) document.expiresAt = expiresAt;
  if (fallbackLang !== null) document.fallbackLang = fallbackLang;
  return document;
}

function packHits(hits: ShardHit[], shards: string[]): PackedHit[] {
  return hits.map(({ id, serial, score, shard, matched = null, evidence = null, document, span, parts }) => {
    const packed = document ? packDocument(document) : null;
    return [id, serial, score, shards.indexOf(shard), matched, evidence, packed, span ?? null, parts ?? null];
  });
}

function unpackHits(hits: PackedHit[], shards: string[]): ShardHit[] {
  return hits.map(([id, serial, score, shard, matched, evidence, document, span, parts]) => ({
    id,
    serial,
    score,
    shard: shards[shard],
    matched: matched ?? undefined,
    evidence: evidence ?? undefined,
    document: document ? unpackDocument(document) : undefined,
    span: span ?? undefined,
    parts: parts ?? undefined,
  }));
}

/** The result has a buffer of its own, since passing a view to another thread copies all that lies around it. */
export function packReply(reply: QueryReply): Uint8Array {
  const { shards, text, vector, list } = reply;
  const packed: PackedReply = [
    shards,
    reply.versions,
    reply.documents,
    reply.held,
    text ? packHits(text, shards) : null,
    reply.provisional ?? null,
    reply.statistics ?? null,
    reply.plan ?? null,
    reply.counted ?? null,
    vector ? [packHits(vector.hits, shards), vector.algorithms, vector.vectors] : null,
    list ? [packHits(list.hits, shards), list.total] : null,
  ];
  return new Uint8Array(encode(packed));
}

export function unpackReply(bytes: Uint8Array): QueryReply {
  const [shards, versions, documents, held, text, provisional, statistics, plan, counted, vector, list] =
    decode<PackedReply>(bytes);
  return {
    shards,
    versions,
    documents,
    held,
    text: text ? unpackHits(text, shards) : undefined,
    provisional: provisional ?? undefined,
    statistics: statistics ?? undefined,
    plan: plan ?? undefined,
    counted: counted ?? undefined,
    vector: vector ? { hits: unpackHits(vector[0], shards), algorithms: vector[1], vectors: vector[2] } : undefined,
    list: list ? { hits: unpackHits(list[0], shards), total: list[1] } : undefined,
  };
}
