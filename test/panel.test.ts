import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import t from 'tap';
import { ADMIN_PASSWORD, AUTH_ON, Client } from './support/accounts.ts';
import { CHROMIUM, dropOn, openPage } from './support/browser.ts';
import { Server, eventually, scratchFolder } from './support/server.ts';
import { repository } from './support/test-data.ts';

const env = { ...AUTH_ON, SHOAL_EMBEDDING_PROVIDER: 'local' };
const server = await Server.start(t, { shards: 2, replicas: 2, env });
const nobody = new Client(server.url);
const admin = await nobody.login('admin', ADMIN_PASSWORD);

t.test("the panel's files are public, under a policy that allows no other source", async (t) => {
  const { status, headers } = await nobody.send('GET', '/');
  t.equal(status, 200);
  t.match(headers['content-security-policy'], /^default-src 'none'; script-src 'self';/);
  t.notMatch(headers['content-security-policy'], /unsafe|\*|http/);
  t.equal((await nobody.with({ 'if-none-match': headers.etag }).send('GET', '/')).status, 304);
  t.equal((await nobody.send('GET', '/panel/..%2Fpackage.json')).status, 404);
});

// One visit, so each flow starts where the one before has ended.
t.test('in a browser', { skip: !CHROMIUM && 'chromium is not on PATH' }, async (t) => {
  const { page, faults } = await openPage(t, server.url);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const link = (name) => page.getByRole('link', { name, exact: true });
  const field = (name) => page.getByLabel(name, { exact: true });
  const hits = (kind) => field(`${kind} results`).locator('h3 a');
  const shows = (text) => page.getByText(text).first().waitFor();
  const becomes = (what, read, wanted) =>
    eventually(what, async () => JSON.stringify(await read()) === JSON.stringify(wanted));
  const titles = async (path, body) =>
    (await admin.ok('POST', path, { collection: 'sea', ...body })).results.map((hit) => hit.document.meta.title[0]);
  const logIn = async (username, password) => {
    await field('Username').fill(username);
    await field('Password').fill(password);
    await page.keyboard.press('Enter');
  };
  /** `refusals` are the statuses that the flow provokes. Chromium logs each, whatever the page makes of it. */
  const flow = (title, steps, refusals = []) =>
    t.test(title, async (t) => {
      await steps(t);
      const logged = faults.splice(0).map((fault) => Number(/status of (\d+)/.exec(fault)?.[1]) || fault);
      t.strictSame([...new Set(logged)], refusals, 'no console error, and no request to another host');
    });

  flow(
    'a wrong password is refused',
    async () => {
      await page.goto('/');
      await logIn('admin', 'wrong');
      await shows('invalid credentials');
    },
    [401],
  );

  flow('an empty server offers the sample, and each column has the hits of its search', async (t) => {
    await logIn('admin', ADMIN_PASSWORD);
    await button('Load the sample').click();
    await hits('Keyword').first().waitFor();
    await eventually(
      'the sample is embedded',
      async () => (await admin.ok('GET', '/v1/vector-stats')).collections.sea.pending_documents === 0,
    );
    const query = await field('Search').inputValue();
    const searches = { Keyword: '/v1/fts', Vector: '/v1/vector-search', Hybrid: '/v1/hybrid-search' };
    for (const [kind, path] of Object.entries(searches)) {
      const wanted = await titles(path, {
        query,
        topK: 10,
        limit: 10,
        algorithm: kind === 'Vector' ? undefined : 'bm25',
      });
      t.equal(wanted[0], 'Bioluminescence');
      await becomes(`${kind} has its hits`, () => hits(kind).allTextContents(), wanted);
    }
    t.match((await field('Keyword results').locator('mark').allTextContents()).join(), /light/);
  });

  flow('the keyboard alone types, weighs, explains and opens a hit', async (t) => {
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard.type('deep sea pred');
    await shows(/Results for deep sea predator/);
    const query = await page.getByRole('status').locator('b').textContent();
    await page.getByRole('slider').press('End');
    await becomes(
      'alpha 1 ranks by vector',
      () => hits('Hybrid').allTextContents(),
      await titles('/v1/vector-search', { query, topK: 10 }),
    );
    const [best] = (await admin.ok('POST', '/v1/hybrid-search', { collection: 'sea', query, alpha: 1 })).results;
    for (const key of ['/', 'ArrowDown', 'ArrowRight', 'ArrowRight', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page
      .locator('details[open]')
      .getByText(`${best.vectorScore.toFixed(3)} × 1.00`)
      .waitFor();
    for (const key of ['Shift+Tab', 'Enter']) await page.keyboard.press(key);
    await page.locator('.prose').waitFor();
    t.equal(await page.locator('h1').textContent(), best.document.meta.title[0]);
    await page.goBack();
    t.equal(await field('Search').inputValue(), 'deep sea pred');
  });

  flow('a dropped folder and a dump are stored, a bad file is named, and facets filter', async (t) => {
    await page.goto('/#/import?collection=notes');
    const folder = scratchFolder(t);
    mkdirSync(join(folder, 'inner'));
    const note = (name, tag) => `---\ntitle: ${name}\ntag: ${tag}\n---\nA note on tides.`;
    const tags = { ebb: 'low', neap: 'low', flood: 'high', 'inner/spring': 'high', '.hidden': 'high' };
    for (const [name, tag] of Object.entries(tags))
      writeFileSync(join(folder, `${name}.md`), note(basename(name), tag));
    writeFileSync(join(folder, 'a.exe'), 'MZ');
    await dropOn(page.locator('.drop'), [folder]);
    await shows('4 of 5 files stored');
    await shows(/^a\.exe: /);
    await field('Collection').fill('wiki');
    await field('Keywords only: do not embed').check();
    const buffer = readFileSync(join(repository, 'samples/wiki.xml'));
    await page.locator('[type=file]').setInputFiles({ name: 'sea life.xml', mimeType: 'text/xml', buffer });
    await shows('15 pages imported, 2 skipped, 0 failed');
    t.match((await admin.ok('GET', '/v1/jobs?collection=wiki')).jobs, [{ label: 'sea life.xml', state: 'done' }]);

    await page.goto('/#/search?in=notes&q=tides');
    await page.getByRole('checkbox', { name: 'high 2' }).click();
    await becomes('the filter holds', async () => (await hits('Keyword').allTextContents()).sort(), [
      'flood',
      'spring',
    ]);
    await page.getByRole('checkbox', { name: 'low 2' }).waitFor();
  });

  const ebb = { collection: 'notes', key: 'ebb', lang: 'en' };
  flow("a collection's attributes are saved, and a document is edited, compared and restored", async (t) => {
    await link('Collections').click();
    await page.getByRole('heading', { name: 'notes' }).click();
    await link('Attributes').click();
    await field('Description').fill('Of the shore');
    await button('Save').click();
    await shows('Of the shore');
    t.match((await admin.ok('GET', '/v1/collection-config?collection=notes')).config, { description: 'Of the shore' });

    await link('Documents').click();
    await link('ebb').click();
    await link('Edit').click();
    await field('Markdown').fill('A note on **currents**.');
    await field('Preview').locator('strong').waitFor();
    await field('Markdown').press('ControlOrMeta+s');
    await page.locator('.facts').first().waitFor();
    await link('Revisions').click();
    t.match(await page.locator('del').first().textContent(), 'tides');
    await page.getByRole('button', { name: /^Version 1/ }).click();
    await button('Restore this version').click();
    await page.locator('.facts').first().waitFor();
    t.match(await admin.ok('POST', '/v1/get', ebb), { version: 3, contentMd: /tides/, meta: { tag: ['low'] } });
  });

  flow(
    "neither an edit nor another writer's version is lost unasked",
    async (t) => {
      await link('Edit').click();
      await field('Markdown').fill('Mine');
      await field('Preview').getByText('Mine').waitFor();
      const asked = page.waitForEvent('dialog').then((dialog) => dialog.dismiss());
      await Promise.all([asked, link('View').click()]);
      await admin.ok('PATCH', '/v1/update', { ...ebb, contentMd: 'Theirs' });
      await button('Save').click();
      await shows('has changed since you opened it');
      t.equal((await admin.ok('POST', '/v1/get', ebb)).contentMd, 'Theirs');
      await button('Save over it').click();
      await page.locator('.facts').first().waitFor();
      t.equal((await admin.ok('POST', '/v1/get', ebb)).contentMd, 'Mine');
    },
    [409],
  );

  flow('a document full of script tags runs nothing and loads nothing, wherever it shows', async (t) => {
    const script = '<script>window.ran = true</script><img src=x onerror="window.ran = true">';
    // The same server under another name is another host to the browser.
    const elsewhere = server.url.replace(/\/\/[^:]+/, '//elsewhere.localhost');
    const contentMd = [
      `# Barnacle ${script}`,
      script,
      `barnacle </mark>${script} &lt;script&gt; \`${script}\``,
      `<svg onload="window.ran = true"></svg><iframe src="${elsewhere}/health"></iframe><style>* { color: red }</style>`,
      `[a](javascript:window.ran=true) [b](JaVa&#x73;cript:window.ran=true) [c](data:text/html,x) <javascript:ran=true>`,
      `[d](/v1/stats) [e](${server.url}/v1/stats) ![f](/health) ![g](${elsewhere}/health) [kept](${elsewhere}/?a=1&b=2)`,
      `| ${script} |\n| - |\n| ${script} |`,
      `\`\`\`"><script>\n${script}\n\`\`\``,
    ].join('\n\n');
    const name = { collection: 'notes', key: `${script}#?&%/`, lang: 'en' };
    for (const end of ['', script]) {
      await admin.ok('POST', '/v1/add', {
        ...name,
        contentMd: contentMd + end,
        meta: { title: [script], [script]: [script] },
      });
    }
    const isInert = async (where) => {
      t.equal(await page.locator('main :is(script, img, iframe, style, [onerror], [onload])').count(), 0, where);
      t.equal(await page.evaluate('window.ran'), undefined);
    };

    await page.goto('/#/search?in=notes&q=barnacle');
    await field('Keyword results').locator('mark').first().waitFor();
    await field('Add a facet').selectOption(script);
    await page.getByRole('checkbox', { name: script }).waitFor();
    await isInert('among hits');
    await hits('Keyword').click();
    await page.locator('.prose table').waitFor();
    t.equal(await page.locator('h1').textContent(), script);
    const addresses = await page.locator('.prose a').evaluateAll((links) => links.map(({ href }) => href));
    t.strictSame(addresses, [`${elsewhere}/health`, `${elsewhere}/?a=1&b=2`]);
    await isInert('in its view');
    await link('Edit').click();
    await field('Preview').locator('table').waitFor();
    await isInert('in the editor');
    await link('Revisions').click();
    await page.locator('ins').first().waitFor();
    await isInert('among revisions');
  });

  flow('a router can be made and tried', async (t) => {
    await link('Routers').click();
    await button('Make a sample router').click();
    await field('Search').fill('you took my money two times');
    t.equal(await field('Decision').locator('h2').textContent(), 'billing');
  });

  flow('the map has every copy, and the plots follow the traffic', async (t) => {
    await link('Cluster').click();
    const { collections } = await admin.ok('GET', '/v1/cluster');
    const copies = collections.reduce((sum, { shards, replicas }) => sum + shards * replicas, 0);
    await becomes('every copy is ready', () => page.getByRole('button', { name: /^Shard .*: ready/ }).count(), copies);
    t.equal(await page.getByRole('columnheader').count(), 2);
    await eventually('a rate and a latency show', async () => {
      await admin.ok('POST', '/v1/fts', { collection: 'sea', query: 'whale' });
      return /all (?!0\/s)\d.*median \d/.test((await page.locator('figcaption').allTextContents()).join());
    });
  });

  flow('every page fits a narrow screen, and follows a dark system', async (t) => {
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    t.not(await background(), light);
    await page.setViewportSize({ width: 360, height: 740 });
    const pages = {
      'search?in=sea&q=whale': '[data-chosen=true] .hit',
      'collection?collection=sea': 'tbody',
      'document?collection=sea&key=orca&lang=en&tab=edit': '.prose',
      import: '.activity .badge',
      routers: '.route',
      cluster: '.tile',
    };
    for (const [place, content] of Object.entries(pages)) {
      await page.goto(`/#/${place}`);
      await page.locator(content).first().waitFor();
      t.equal(await page.evaluate('document.documentElement.scrollWidth'), 360, place);
    }
  });

  flow('after a logout, another user sees only what is theirs', async (t) => {
    await admin.newUser('writer', { notes: 'read write' });
    await link('Collections').click();
    await shows('Of the shore');
    await button('Log out admin').click();
    await logIn('writer', 'password of writer');
    await shows('Of the shore');
    t.strictSame(await page.locator('.collection h2').allTextContents(), ['notes']);
    t.equal(await link('Cluster').count(), 0);
  });

  flow(
    'an edit outlives a login that has ended',
    async (t) => {
      await page.goto('/#/document?collection=notes&key=ebb&lang=en&tab=edit');
      await field('Markdown').fill('Kept');
      await admin.ok('POST', '/v1/auth/password', { username: 'writer', password: 'another' });
      await button('Save').click();
      await logIn('writer', 'another');
      await button('Save').click();
      await page.locator('.facts').first().waitFor();
      t.equal((await admin.ok('POST', '/v1/get', ebb)).contentMd, 'Kept');
    },
    [401],
  );
});
