import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { ExportedDocument } from '@shoal/core';
import { exportedFields } from './export-line.js';
import type { ZipEntry } from './zip-writer.js';

/*
 * As in MDDB, an archive has one flat `{key}.{lang}.md` for each document, holding just its content. The rest of the
 * document is JSON, behind its CRC-32, in an extra field of that entry, which other readers pass over. If that is too small for it, the
 * field holds `null`, and the JSON is the entry before.
 */

/** "SH". */
export const DETAILS_FIELD = 0x4853;
export const DETAILS_ENDING = '.details.json';

const MOST_DETAILS = 65_000;
const UNSAFE = /[^A-Za-z0-9_-]/gu;
const LONGEST_KEY = 120;
const LONGEST_LANG = 64;
/** Windows takes these for devices, whatever follows the dot. */
const DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/i;

/**
 * A name that had to be altered gets a `~` and a hash of the id. No unaltered name has a `~`, and ids ignore ASCII case,
 * so two documents never share a name, even where file names ignore case.
 */
function stemOf({ id, key, lang }: ExportedDocument): string {
  const safeKey = key.replace(UNSAFE, '-').slice(0, LONGEST_KEY);
  const safeLang = lang.replace(UNSAFE, '-').slice(0, LONGEST_LANG);
  if (safeKey === key && safeLang === lang && !DEVICE.test(key)) return `${key}.${lang}`;
  return `${safeKey}~${createHash('sha256').update(id).digest('hex').slice(0, 32)}.${safeLang}`;
}

function withChecksum(json: Buffer): Buffer {
  const data = Buffer.concat([Buffer.alloc(4), json]);
  data.writeUInt32LE(crc32(json));
  return data;
}

export function entriesOf(collection: string, document: ExportedDocument): ZipEntry[] {
  const [stem, modified] = [stemOf(document), document.updatedAt];
  const details = Buffer.from(
    JSON.stringify({ ...exportedFields(collection, document), id: undefined, contentMd: undefined }),
  );
  const entry = { name: `${stem}.md`, data: Buffer.from(document.content), modified };
  if (details.length <= MOST_DETAILS) return [{ ...entry, extra: { id: DETAILS_FIELD, data: withChecksum(details) } }];
  return [
    { name: stem + DETAILS_ENDING, data: details, modified },
    { ...entry, extra: { id: DETAILS_FIELD, data: withChecksum(Buffer.from('null')) } },
  ];
}

/** What the path of an entry without details says of its document. */
export function identityIn(path: string): { key: string; lang: string } | undefined {
  const [, key, lang] = /^(.+)\.([^./]+)\.md$/is.exec(path) ?? [];
  return key === undefined ? undefined : { key, lang };
}
