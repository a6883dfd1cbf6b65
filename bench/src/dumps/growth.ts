import { Readable } from 'node:stream';
import { DumpReader } from '@shoal/convert';
import { hasCode } from '@shoal/core';
import { seededRandom } from '../seeded-random.js';
import { bzip2 } from './made-dump.js';

/** The pieces that one parser's hostile inputs are made of, and how a run of them becomes a dump. */
interface Grammar {
  parser: string;
  pieces: Buffer[];
  wrap(body: Buffer): Buffer;
}

const SMALL_BYTES = 50_000;
const FACTOR = 8;
/** Below this, a time is mostly noise. */
const LEAST_MS = 8;
/** Linear work gives 1, and quadratic work FACTOR. */
const MOST_GROWTH = 3;

const page = (text: string): string => `<page><title>T</title><revision><text>${text}</text></revision></page>`;
const bytesOf = (texts: string[]): Buffer[] => texts.map((text) => Buffer.from(text));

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

async function grammars(): Promise<Grammar[]> {
  const [opening, stream, empty] = await Promise.all(['<mediawiki>', page('a'), ''].map(bzip2));
  const fragments = [stream.subarray(0, 4), stream.subarray(4, 10), stream.subarray(4, 30), stream.subarray(-11)];
  const escaped = (body: Buffer): string => body.toString().replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return [
    {
      parser: 'wikitext',
      pieces: bytesOf(WIKITEXT),
      wrap: (body) => Buffer.from(`<mediawiki>${page(escaped(body))}</mediawiki>`),
    },
    {
      parser: 'XML',
      pieces: bytesOf(XML),
      wrap: (body) => Buffer.from(`<mediawiki><page>${body.toString()}</page></mediawiki>`),
    },
    {
      parser: 'bzip2',
      pieces: [stream, empty, ...fragments, Buffer.of(0), Buffer.of(255)],
      wrap: (body) => Buffer.concat([opening, body]),
    },
  ];
}

/** A crash is any error but the refusal of the dump, or a page that fails for a reason that nobody wrote. */
async function cpuMs(reader: DumpReader, dump: Buffer): Promise<number> {
  const before = process.cpuUsage();
  try {
    for await (const { pages } of reader.read(Readable.from([dump]), { namespaces: [0], skipRedirects: false })) {
      const crashed = pages.find((each) => each.kind === 'failed' && !/page|XML|table/.test(each.error));
      if (crashed) throw new Error(`a parser crashed: ${JSON.stringify(crashed)}`);
    }
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw error;
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Five seeded runs of pieces, of which the second and the fourth repeat, as brackets that open and then close do. */
function shapeOf({ pieces }: Grammar, random: () => number): Buffer[] {
  const below = (count: number): number => Math.floor(random() * count);
  const lengths = [below(4), 1 + below(3), below(3), below(3), below(3)];
  return lengths.map((length) => Buffer.concat(Array.from({ length }, () => pieces[below(pieces.length)])));
}

/** How much more CPU time a byte takes in a large input of this shape than in a small one. */
async function growthOf(reader: DumpReader, grammar: Grammar, shape: Buffer[]): Promise<number> {
  const timeAt = (bytes: number): Promise<number> => {
    const repeats = Math.ceil(bytes / (shape[1].length + shape[3].length));
    const runs = shape.map((run, at) => (at % 2 === 1 ? Buffer.alloc(run.length * repeats, run) : run));
    return cpuMs(reader, grammar.wrap(Buffer.concat(runs)));
  };
  const small = Math.max(LEAST_MS, await timeAt(SMALL_BYTES));
  return (await timeAt(FACTOR * SMALL_BYTES)) / small / FACTOR;
}

/** Fuzzes the parsers of dumps, and fails if one crashes or takes more than linear time. */
export async function benchGrowth(shapes: number, seed: number): Promise<void> {
  const reader = new DumpReader({ threads: 1 });
  const random = seededRandom(seed);
  console.log(`\nCPU time for each byte at ${FACTOR} times the size, at worst (linear is 1, quadratic ${FACTOR})`);
  try {
    for (const grammar of await grammars()) {
      let worst = 0;
      for (let turn = 0; turn < shapes; turn++) {
        const shape = shapeOf(grammar, random);
        let growth = await growthOf(reader, grammar, shape);
        // A collection of garbage, or a compilation, may fall into one run.
        if (growth > worst) growth = Math.min(growth, await growthOf(reader, grammar, shape));
        if (growth > MOST_GROWTH) throw new Error(`${grammar.parser} is slow on ${JSON.stringify(shape.map(String))}`);
        worst = Math.max(worst, growth);
      }
      console.log(`  ${grammar.parser.padEnd(10)} ${worst.toFixed(2)} in ${shapes} shapes`);
    }
  } finally {
    await reader.close();
  }
}
