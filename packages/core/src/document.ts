/** Metadata as pairs: users' keys include `__proto__` and `constructor`, which objects and msgpack maps mistreat. */
export type Meta = [key: string, values: string[]][];

/** A document matches when, for every key, it has one of the values. */
export type MetaFilter = Meta;

/** What a shard gives each write of a document. Times are Unix seconds. */
export interface Stamp {
  addedAt: number;
  updatedAt: number;
  /** Counts the writes since it was added, from 1. */
  version: number;
  /** The last second in which it can be read. */
  expiresAt?: number;
}

/** A stored document. */
export interface Document extends Stamp {
  key: string;
  lang: string;
  /** What it was analysed as, when `lang` has no rules and the default was not English. */
  fallbackLang?: string;
  meta: Meta;
  /** Empty when the read did not ask for it. */
  content: string;
}

/** `now` is in Unix milliseconds. As in MDDB, a document lives for at least its whole `ttl`. */
export function isExpired({ expiresAt }: Pick<Stamp, 'expiresAt'>, now: number): boolean {
  return expiresAt !== undefined && expiresAt < Math.floor(now / 1000);
}

const ASCII_CAPITALS = /[A-Z]+/g;

function lowerAscii(text: string): string {
  // Most ids have no capital, and looking for one costs a fraction of a call to `replace`.
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x41 && unit <= 0x5a) return text.replace(ASCII_CAPITALS, (capitals) => capitals.toLowerCase());
  }
  return text;
}

/**
 * A document's id inside its collection. The last `|` divides key from language, so one inside the language is
 * escaped. The escape holds a capital, which no lowered language can, so two documents never share an id.
 */
export function localId(key: string, lang: string): string {
  const lower = lowerAscii(lang);
  return `${lowerAscii(key)}|${lower.includes('|') ? lower.replaceAll('|', '%7C') : lower}`;
}

/** The id that the API shows. */
export function publicId(collection: string, key: string, lang: string): string {
  return `${lowerAscii(collection)}|${localId(key, lang)}`;
}

/** Orders strings as their UTF-8 bytes do, without locale, so that shards and coordinators break ties alike. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return codePointOrder(x) - codePointOrder(y);
  }
  return a.length - b.length;
}

// A surrogate stands for a code point above every other UTF-16 unit.
function codePointOrder(unit: number): number {
  return unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit;
}

/** Roughly the bytes that a document takes in a message. */
export function sizeOfDocument({ key, meta, content }: Pick<Document, 'key' | 'meta' | 'content'>): number {
  return 64 + Buffer.byteLength(key) + Buffer.byteLength(content) + sizeOfMeta(meta);
}

export function sizeOfMeta(meta: Meta): number {
  let bytes = 0;
  for (const [key, values] of meta) {
    bytes += Buffer.byteLength(key) + 4;
    for (const value of values) bytes += Buffer.byteLength(value) + 4;
  }
  return bytes;
}
