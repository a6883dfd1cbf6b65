import { crc32 } from 'node:zlib';

/** A zip archive whose only entry is stored as it is. */
export function zipOf(name: string, data: Buffer): Buffer {
  const header = Buffer.alloc(26);
  header.writeUInt32LE(crc32(data), 10);
  for (const at of [14, 18]) header.writeUInt32LE(data.length, at);
  header.writeUInt16LE(name.length, 22);
  const entry = Buffer.concat([Buffer.from('PK\x03\x04'), header, Buffer.from(name), data]);
  const directory = Buffer.concat([Buffer.from('PK\x01\x02\x14\x00'), header, Buffer.alloc(14), Buffer.from(name)]);
  const end = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
  for (const at of [8, 10]) end.writeUInt16LE(1, at);
  end.writeUInt32LE(directory.length, 12);
  end.writeUInt32LE(entry.length, 16);
  return Buffer.concat([entry, directory, end]);
}

/** One very large page, with the font `/F`. It has no table of its objects, so a reader looks for them. */
export function pdfOf(operators: string): Buffer {
  const content = `BT /F 10 Tf 12 TL 500000 500000 Td ${operators} ET`;
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Count 1/Kids[3 0 R]>>',
    '<</Type/Page/Parent 2 0 R/MediaBox[0 0 9000000 9000000]/Resources<</Font<</F 4 0 R>>>>/Contents 5 0 R>>',
    '<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>',
    `<</Length ${content.length}>>stream\n${content}\nendstream`,
  ].map((object, at) => `${at + 1} 0 obj\n${object}\nendobj\n`);
  return Buffer.from(`%PDF-1.7\n${objects.join('')}trailer\n<</Root 1 0 R>>\n%%EOF`, 'latin1');
}
