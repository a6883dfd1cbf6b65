// The panel's dist is one bundle for browsers, so these come from the source.
import t from 'tap';
import { intervalBetween, readMetrics } from '../src/cluster/traffic.ts';
import { snippetOf } from '../src/search/snippet.ts';

function scrape(atMs, written, operations) {
  const buckets = Object.entries(operations).flatMap(([operation, counts]) =>
    ['0.01', '0.1', '+Inf'].map(
      (le, at) =>
        `shoal_operation_duration_seconds_bucket{le="${le}",operation="${operation}",protocol="http"} ${counts[at]}`,
    ),
  );
  return readMetrics(
    ['# HELP shoal_shards 7', ...buckets, `shoal_documents_written_total ${written}`].join('\n'),
    atMs,
  );
}

t.test("rates and quantiles are of the time between two scrapes, without the panel's polling", async (t) => {
  const before = scrape(0, 10, { 'POST /v1/fts': [5, 5, 5] });
  const after = scrape(2000, 30, {
    'POST /v1/fts': [5, 95, 95],
    'GET /v1/jobs/:id': [0, 10, 10],
    'GET /metrics': [9, 9, 9],
  });
  const { requests, written, medianMs, slowMs } = intervalBetween(before, after);
  t.strictSame([requests, written, medianMs.toFixed(1), slowMs.toFixed(1)], [50, 10, '55.0', '99.1']);
  t.hasStrict(intervalBetween(after, { ...after, atMs: 3000 }), { requests: 0, medianMs: undefined });
  t.equal(intervalBetween(scrape(0, 0, {}), scrape(1000, 0, { 'POST /v1/fts': [0, 0, 1] })).slowMs, 100);
  t.equal(intervalBetween(after, { ...before, atMs: 3000 }), undefined, 'a restart is no negative rate');
});

t.test("a snippet has a document's words without Markdown's marks, and only the server's own marks", async (t) => {
  const marked =
    'a **big** (*Orcinus*) [<mark>whale</mark>](https://example.org), 2*3 \\* &lt;mark&gt;\n\n## Diet\n\n- fish';
  t.strictSame(snippetOf({ marked }), ['…a big (Orcinus) ', 'whale', ', 2*3 * <mark>\n\nDiet: fish…']);
  t.strictSame(snippetOf({ passage: { text: '# Orca\n\nIt is <mark>.', heading: '' } }), ['It is <mark>.']);
});
