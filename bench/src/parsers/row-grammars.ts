import { csvRows, ndjsonRows } from '@shoal/cli';
import { ShoalError } from '@shoal/core';
import { bytesOf, piecesOf, repeating, type Grammar } from './grammar.js';

const PIECE_CHARACTERS = 64 * 1024;
const CSV = piecesOf('id text a é 1 , ; | " "" sep=', ' ', '\t', '\n', 'id,text', 'a,b\n', '"a\nb"');
const NDJSON = piecesOf(
  '{ } [ ] : , " \\ a 1 null "a": "a":1, {"a":1}, "meta": "vector":',
  ' ',
  '\n',
  '{"id":1,"text":"a"',
);

function reading(reader: typeof csvRows, opening: string): Grammar['prepare'] {
  return (runs) => {
    const text = opening + runs.join('');
    // eslint-disable-next-line @typescript-eslint/require-await -- the readers take a stream
    async function* pieces(): AsyncGenerator<string> {
      for (let at = 0; at < text.length; at += PIECE_CHARACTERS) yield text.slice(at, at + PIECE_CHARACTERS);
    }
    return async () => {
      try {
        // As the command does, to send it.
        for await (const row of reader(pieces(), {})) JSON.stringify(row);
      } catch (error) {
        if (!(error instanceof ShoalError)) throw error;
      }
    };
  };
}

export const ROW_GRAMMARS: Grammar[] = [
  { parser: 'CSV header', pieces: CSV, smallBytes: 10_000, prepare: reading(csvRows, '') },
  {
    parser: 'CSV rows',
    pieces: CSV,
    known: [bytesOf(['', ',a', '\n', 'a,b\n', '']), repeating('\n', '"a\n')],
    smallBytes: 10_000,
    prepare: reading(csvRows, 'id,text'),
  },
  {
    parser: 'NDJSON',
    pieces: NDJSON,
    known: [bytesOf(['"', 'a', '":[', '{"a":1},', '1]}']), bytesOf(['"vector":', '[', '1', ']', '}'])],
    smallBytes: 10_000,
    prepare: reading(ndjsonRows, '{"id":1,"text":"a",'),
  },
];
