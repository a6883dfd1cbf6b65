import { isUtf8 } from 'node:buffer';
import { crc32, inflateRawSync } from 'node:zlib';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { isObject } from '../operations/parse-input.js';
import { largestRecord, parseRecord, type ImportRecord } from './json-records.js';
import { whileThereIsRoom } from './spool-room.js';
import { SpooledArchive } from './spooled-archive.js';
import { DETAILS_ENDING, DETAILS_FIELD, identityIn } from './zip-layout.js';
import { openScratchFile } from './zip-writer.js';

/** Folders, and what file managers leave in them. */
const NOT_A_DOCUMENT = /\/$|(^|\/)(__MACOSX\/|\.DS_Store$|Thumbs\.db$|desktop\.ini$)/;

/** An archive is read from its end, so it waits in a file of `spoolFolder`. */
export async function* zipRecords(
  upload: AsyncIterable<Uint8Array>,
  spoolFolder: string,
): AsyncGenerator<ImportRecord[], void> {
  const file = await openScratchFile(spoolFolder);
  try {
    for await (const chunk of whileThereIsRoom(upload, spoolFolder)) await file.writeFile(chunk);
    const archive = new SpooledArchive(file, (await file.stat()).size);
    let folder: string | undefined;
    let details: { name: string; bytes: Buffer } | undefined;
    for await (const [zip, entry] of entriesIn(archive)) {
      const { fileName: name } = entry;
      const place = name.slice(0, 200);
      try {
        const { data, own } = await readEntry(archive, zip, entry);
        if (name.endsWith(DETAILS_ENDING)) {
          details = { name: `${name.slice(0, -DETAILS_ENDING.length)}.md`, bytes: data };
          continue;
        }
        const json = details?.name === name ? details.bytes : own;
        const path = json ? '' : name.slice((folder ??= await sharedFolder(archive)).length);
        yield [recordOf(place, json ? parseRecord(place, json) : { place, fields: identityIn(path) }, data)];
      } catch (error) {
        if ((error as NodeJS.ErrnoException).syscall) throw error;
        yield [{ place, flaw: messageOf(error) }];
      }
    }
  } finally {
    await file.close();
  }
}

function recordOf(place: string, details: ImportRecord, data: Buffer): ImportRecord {
  if ('flaw' in details) return details;
  const { fields } = details;
  if (fields === undefined) return { place, flaw: 'its name is not {key}.{lang}.md' };
  if (!isObject(fields)) return { place, flaw: `its ${DETAILS_ENDING} is not the entry before it` };
  if (!isUtf8(data)) return { place, flaw: 'it is not UTF-8: convert it, for instance with iconv' };
  return { place, fields: { ...fields, contentMd: data.toString() } };
}

async function* entriesIn(archive: SpooledArchive): AsyncGenerator<[ZipFile, Entry], void> {
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(archive, archive.size, { autoClose: false });
    for await (const entry of zip.eachEntry()) if (!NOT_A_DOCUMENT.test(entry.fileName)) yield [zip, entry];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall) throw error;
    throw new ShoalError('invalid', `the ZIP archive is damaged or cut short: ${messageOf(error)}`, { cause: error });
  }
}

/** An export that was unpacked and packed again is often inside a folder, which is no part of its keys. */
async function sharedFolder(archive: SpooledArchive): Promise<string> {
  let folder: string | undefined;
  for await (const [, { fileName }] of entriesIn(archive)) {
    folder ??= fileName.slice(0, fileName.lastIndexOf('/') + 1);
    while (!fileName.startsWith(folder)) folder = folder.slice(0, folder.slice(0, -1).lastIndexOf('/') + 1);
    if (folder === '') break;
  }
  return folder ?? '';
}

/** Its sizes are checked before anything is read, and its stated size bounds what is inflated. */
async function readEntry(archive: SpooledArchive, zip: ZipFile, entry: Entry): Promise<{ data: Buffer; own?: Buffer }> {
  const { compressedSize, uncompressedSize, compressionMethod } = entry;
  const most = entry.fileName.endsWith(DETAILS_ENDING) ? largestRecord() : LIMITS.documentBytes;
  if (uncompressedSize > most || compressedSize > 2 * most) {
    throw new Error(pastLimit('it', Math.max(uncompressedSize, compressedSize), 'documentBytes'));
  }
  if (entry.isEncrypted()) throw new Error('it is encrypted');
  if (compressionMethod !== 0 && compressionMethod !== 8) throw new Error('it is compressed, and not by deflate');
  const { fileDataStart, extraField } = await zip.readLocalFileHeaderPromise(entry);
  const buffer = await archive.bytesAt(fileDataStart, compressedSize);
  const data = compressionMethod === 0 ? buffer : inflateRawSync(buffer, { maxOutputLength: uncompressedSize || 1 });
  if (crc32(data) !== entry.crc32) throw new Error('it does not match its checksum');
  const own = yauzl.parseExtraFields(extraField).find(({ id }) => id === DETAILS_FIELD)?.data;
  if (!own) return { data };
  if (own.length < 4 || crc32(own.subarray(4)) !== own.readUInt32LE())
    throw new Error('its details do not match their checksum');
  return { data, own: own.subarray(4) };
}
