import { Readable } from 'node:stream';
import type { DumpReader } from '@shoal/convert';
import { hasCode } from '@shoal/core';
import { bzip2 } from '../dumps/made-dump.js';
import { bytesOf, type Grammar } from './grammar.js';

const page = (text: string): string => `<page><title>T</title><revision><text>${text}</text></revision></page>`;

const WIKITEXT = [
  ...'{{ }} {{{ }}} [[ ]] ]]] [ ] | || ! !! = == {| |} |- |+ * # : ; < > <!-- --> -{ }- & ( ) ` __ a é 1 , .'.split(
    ' ',
  ),
  ...'ref nowiki math pre code sup poem blockquote table td b'.split(' ').flatMap((tag) => [`<${tag}>`, `</${tag}>`]),
  ...'convert nowrap quote coord date lang #switch:a #expr: citation url'.split(' ').map((name) => `{{${name}|`),
  ...["''", "'''", ' ', '\n', '\n|', '\n!a', '\n{|\n', '\n|-\n', '\n ', '\n*', '{{x}}', '[http://a ', 'rowspan=999|'],
];
const XML = [
  ...'mediawiki siteinfo page title revision text'.split(' ').flatMap((tag) => [`<${tag}>`, `</${tag}>`]),
  ...['<', '>', '<a', ' b="c"', '/>', '<![CDATA[', ']]>', '<!--', '-->', '<?', '?>', '&', '&#9;', '&amp;', '\r', ' '],
  ...['a', ':', page('a'), '<revision><timestamp>2020-01-01</timestamp></revision>'],
];

export async function dumpGrammars(reader: DumpReader): Promise<Grammar[]> {
  const [opening, stream, empty] = await Promise.all(['<mediawiki>', page('a'), ''].map(bzip2));
  const fragments = [stream.subarray(0, 4), stream.subarray(4, 10), stream.subarray(4, 30), stream.subarray(-11)];
  const escaped = (body: Buffer): string => body.toString().replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const grammar = (parser: string, pieces: Buffer[], wrap: (body: Buffer) => Buffer): Grammar => ({
    parser,
    pieces,
    prepare(runs) {
      const dump = wrap(Buffer.concat(runs));
      return () => readOrRefuse(reader, dump);
    },
  });
  return [
    grammar('wikitext', bytesOf(WIKITEXT), (body) => Buffer.from(`<mediawiki>${page(escaped(body))}</mediawiki>`)),
    grammar('XML', bytesOf(XML), (body) => Buffer.from(`<mediawiki><page>${body.toString()}</page></mediawiki>`)),
    grammar('bzip2', [stream, empty, ...fragments, Buffer.of(0), Buffer.of(255)], (body) =>
      Buffer.concat([opening, body]),
    ),
  ];
}

/** A crash is any error but the refusal of the dump, or a page that fails for a reason that nobody wrote. */
async function readOrRefuse(reader: DumpReader, dump: Buffer): Promise<void> {
  try {
    for await (const { pages } of reader.read(Readable.from([dump]), { namespaces: [0], skipRedirects: false })) {
      const crashed = pages.find((each) => each.kind === 'failed' && !/page|XML|table/.test(each.error));
      if (crashed) throw new Error(JSON.stringify(crashed));
    }
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw error;
  }
}
