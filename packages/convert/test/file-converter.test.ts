import { LIMITS, setLimits } from '@shoal/core';
import t from 'tap';
import { FileConverter } from '../dist/index.js';
import { TIDES, TIDES_MARKDOWN, pdf } from './support/files.ts';

function converterWith(t, limits) {
  const before = { ...LIMITS };
  setLimits({ ...before, ...limits });
  const converter = new FileConverter({ processes: 1 });
  t.teardown(() => {
    converter.close();
    setLimits(before);
  });
  return converter;
}

const page = () => ({ format: 'html', bytes: TIDES.html });
/** The HTML standard's tree building is quadratic in the depth, so this takes minutes. */
const endless = () => ({ format: 'html', bytes: Buffer.from('<div>'.repeat(400_000)) });

t.test('a file that takes too long fails alone', async (t) => {
  const converter = converterWith(t, { conversionMs: 500 });
  await t.rejects(converter.convert(endless), { code: 'tooLarge', message: /500 ms \(conversionMs\)/ });
  setLimits({ ...LIMITS, conversionMs: 60_000 });
  t.equal((await converter.convert(page)).markdown, TIDES_MARKDOWN);
});

t.test('a stream that expands past the limit of memory fails alone, though it is outside the heap', async (t) => {
  const converter = converterWith(t, { conversionMemoryBytes: 200 * 2 ** 20 });
  const bytes = pdf([Buffer.alloc(160 * 2 ** 20, ' ')]);
  const [bomb, next] = [converter.convert(() => ({ format: 'pdf', bytes })), converter.convert(page)];
  await t.rejects(bomb, { code: 'tooLarge', message: /conversionMemoryBytes/ });
  t.equal((await next).markdown, TIDES_MARKDOWN);
});

t.test('a misnamed file is refused at whatever offset its bytes arrive', async (t) => {
  const converter = converterWith(t, {});
  for (const lang of ['e', 'en']) {
    for (const bytes of [TIDES.pdf, Buffer.concat([TIDES.pdf, Buffer.from('\n')])])
      await t.rejects(
        converter.convert(() => ({ format: 'docx', lang, bytes })),
        /it is a PDF/,
      );
  }
});

t.test('closing ends what is running and what waits', async (t) => {
  const converter = converterWith(t, {});
  const outcomes = Promise.allSettled([converter.convert(endless), converter.convert(page)]);
  setImmediate(() => converter.close());
  t.match(await outcomes, [{ reason: { code: 'unavailable' } }, { reason: { code: 'unavailable' } }]);
});
