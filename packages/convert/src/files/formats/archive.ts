import { buffer } from 'node:stream/consumers';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import yauzl from 'yauzl';
import { locked } from '../file-formats.js';

const MOST_ENTRIES = 20_000;

/** The zip archive that a DOCX or an ODT is. */
export class Archive {
  private readonly zip: yauzl.ZipFile;
  private readonly entries: Map<string, yauzl.Entry>;

  private constructor(zip: yauzl.ZipFile, entries: Map<string, yauzl.Entry>) {
    this.zip = zip;
    this.entries = entries;
  }

  /** Refuses one whose text expands past the limit, by the sizes that it states. `read` holds it to them. */
  static async open(bytes: Buffer): Promise<Archive> {
    const entries = new Map<string, yauzl.Entry>();
    const zip = await yauzl.fromBufferPromise(bytes, { lazyEntries: true }).catch(damaged);
    if (zip.entryCount > MOST_ENTRIES)
      throw new ShoalError('tooLarge', `its archive has ${zip.entryCount} entries, past the limit of ${MOST_ENTRIES}`);
    await new Promise((resolve, reject) => {
      zip.on('entry', (entry: yauzl.Entry) => {
        entries.set(entry.fileName, entry);
        zip.readEntry();
      });
      zip.on('end', resolve).on('error', reject).readEntry();
    }).catch(damaged);

    const archive = new Archive(zip, entries);
    const expanded = archive.xmlEntries().reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    if (expanded > LIMITS.expandedBytes)
      throw new ShoalError('tooLarge', pastLimit('its XML, unpacked,', expanded, 'expandedBytes'));
    return archive;
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  async read(name: string): Promise<Buffer | undefined> {
    const entry = this.entries.get(name);
    if (entry?.isEncrypted()) throw locked();
    return entry && this.zip.openReadStreamPromise(entry).then(buffer).catch(damaged);
  }

  /** Proves the stated sizes, for a reader that unpacks the archive by itself and does not check them. */
  async checkSizes(): Promise<void> {
    for (const { fileName } of this.xmlEntries()) await this.read(fileName);
  }

  /** Pictures and other embedded files are never unpacked. */
  private xmlEntries(): yauzl.Entry[] {
    return [...this.entries.values()].filter(({ fileName }) => /(\.xml|\.rels|^mimetype)$/i.test(fileName));
  }
}

function damaged(error: unknown): never {
  throw new ShoalError('invalid', `its zip archive is damaged or cut short: ${messageOf(error)}`, { cause: error });
}
