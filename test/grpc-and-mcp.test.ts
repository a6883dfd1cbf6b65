import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { loadFileDescriptorSetFromObject, loadSync } from '@grpc/proto-loader';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import t from 'tap';
import { refuses, runShoal, startShoal } from '../packages/cli/test/run-shoal.ts';
import { Client } from './support/accounts.ts';
import { ALL_PROTOCOLS, Grpc, METHODS, Mcp, embeddingBy, metaValues } from './support/protocol-clients.ts';
import { ProviderStandIn } from './support/provider-stand-in.ts';
import { Server } from './support/server.ts';

const CHARS = 6000;
const env = {
  ...ALL_PROTOCOLS,
  ...embeddingBy(await ProviderStandIn.start(t)),
  SHOAL_MCP_RESULT_CHARS: String(CHARS),
  SHOAL_ALLOW_PRIVATE_TARGETS: 'true',
  SHOAL_AUTOMATION_LOGS: 'disable',
};
const server = await Server.start(t, { workers: 1, shards: 2, env });
const { protocols } = await server.ok('/v1/config');
const grpc = Grpc.at(t, protocols.grpc.addr);
const mcp = await Mcp.overHttp(t, protocols.mcp.addr);
const http = new Client(server.url);

const LONG = Array.from({ length: 2000 }, (_, at) => `"${at}" 🐟`).join('\n');
await server.fill('sea', {
  reef: { contentMd: 'Coral reef for %%WHO%%', meta: { zone: ['shallow'] } },
  copy: 'Coral reef for %%WHO%%',
  'a/long one': LONG,
});
await server.embedded('sea');
const reef = { collection: 'sea', key: 'reef', lang: 'en' };

t.test('a gRPC client that knows nothing of the service finds it by reflection, and calls it', async (t) => {
  for (const version of ['v1', 'v1alpha']) {
    const folder = join(createRequire(import.meta.url).resolve('@grpc/reflection'), '../../proto');
    const reflection = loadSync(join(folder, `grpc/reflection/${version}/reflection.proto`), { oneofs: true });
    const method = reflection[`grpc.reflection.${version}.ServerReflection`].ServerReflectionInfo;
    const ask = async (request) => (await grpc.call(method, request)).replies[0];
    const { service } = (await ask({ listServices: '*' })).listServicesResponse;
    t.strictSame(
      service.map(({ name }) => name),
      ['mddb.MDDB', 'grpc.health.v1.Health'],
    );
    const { fileDescriptorProto } = (await ask({ fileContainingSymbol: 'mddb.MDDB' })).fileDescriptorResponse;
    const file = fileDescriptorProto.map((bytes) => descriptor.FileDescriptorProto.decode(bytes));
    const found = loadFileDescriptorSetFromObject({ file })['mddb.MDDB'];
    t.equal(Object.keys(found).length, 66);
    t.match(await grpc.ok(found.Get, reef), { id: 'sea|reef|en' });
    t.match(
      file[0].messageType[0].nestedType,
      [{ name: 'MetaEntry', options: { mapEntry: true } }],
      'as protoc has maps',
    );
  }
});

t.test('both are listed in /v1/endpoints, and what is left out of gRPC answers UNIMPLEMENTED', async (t) => {
  const endpoints = await server.ok('/v1/endpoints');
  t.strictSame(
    endpoints.mcp.map(({ name }) => name),
    (await mcp.client.listTools()).tools.map(({ name }) => name),
  );
  const listed = [...endpoints.grpc.map(({ name }) => name), 'Check', 'Watch'];
  const others = Object.keys(METHODS).filter((name) => !listed.includes(name));
  t.match(others.join(' '), /^((Geo|Temporal|Spell)\w+ ?){10}$/);
  for (const name of others) t.match(await grpc.call(name), { code: 'UNIMPLEMENTED', details: name });
});

t.test('gRPC writes keep to their flags', async (t) => {
  const one = { collection: 'notes', key: 'a', lang: 'en' };
  await grpc.ok('Add', { ...one, content_md: 'first', meta: metaValues({ tag: ['x'] }), ttl: 3600 });
  t.match(await grpc.ok('ListRevisions', one), { total: 0 });
  await grpc.ok('Add', {
    ...one,
    content_md: 'second',
    meta: metaValues({ tag: ['y'] }),
    ttl: 3600,
    save_revision: true,
  });
  t.match(await grpc.ok('ListRevisions', one), { total: 1, revisions: [{ content_md: 'second' }] });
  const emptied = await grpc.ok('UpdateDocument', { ...one, update_content: true, meta: metaValues({ no: ['no'] }) });
  t.hasStrict(emptied, { content_md: '', meta: { tag: { values: ['y'] } } });
  const documents = [{ ...one, content_md: 'third' }, { key: 'b', lang: 'en' }, { lang: 'en' }];
  const counts = { not_found: 1, failed: 1, errors: ['documents[2]: missing fields: key'] };
  t.strictSame(await grpc.ok('UpdateBatch', { ...one, documents }), { updated: 1, ...counts });
  t.match(await grpc.ok('Search', one), {
    total: 1,
    documents: [{ content_md: 'third', expires_at: emptied.expires_at }],
  });
  t.hasStrict(await grpc.ok('UpdateDocument', { ...one, update_ttl: true }), { content_md: 'third', expires_at: 0 });
  t.strictSame(await grpc.ok('DeleteBatch', { ...one, documents }), { deleted: 1, ...counts });
  const options = { skip_duplicates: true };
  t.match(await grpc.ok('Ingest', { ...one, documents: [one, one], options }), { added: 1, skipped: 1 });
});

t.test('gRPC replies carry what their operations give', async (t) => {
  const sea = { collection: 'sea' };
  t.match(await grpc.ok('Get', { ...reef, env: { WHO: 'you' } }), { content_md: 'Coral reef for you' });
  t.strictSame(await grpc.ok('GetMetaKeys', sea), { meta: metaValues({ zone: ['shallow'] }) });
  t.match(await grpc.ok('VectorStats'), { enabled: true, collections: { sea: { embedded_documents: 3 } } });
  t.match(await grpc.ok('FindDuplicates', sea), { exact_groups: [{ documents: [{ doc_id: 'sea|copy|en' }] }] });
  const like = { source_collection: 'sea', source_doc_id: 'reef', target_collections: ['sea'] };
  t.match(await grpc.ok('CrossSearch', like), { ...like, results: [{ document: { key: 'copy' } }] });
  const set = await grpc.call('SetSchema', { collection: 'typed', schema: '{"minProperties":1}' });
  t.match(decodeURIComponent(set.trailers['x-warnings']), 'minProperties is kept');
  t.match(await grpc.ok('ListSchemas'), { schemas: [{ collection: 'typed', schema: '{"minProperties":1}' }] });
  t.match(await grpc.ok('Restore', { from: (await grpc.ok('Backup', { to: 'all.db' })).backup }), {
    restored: 'all.db',
  });
});

t.test('a rule that is changed through gRPC or MCP keeps what they cannot show', async (t) => {
  const given = { type: 'trigger', name: 'n', collection: 'idle', webhookUrl: `${server.url}/health`, secret: 's' };
  const ranged = {
    sentimentEnabled: true,
    sentimentMin: 0,
    sentimentMax: 0.5,
    query: 'q',
    searchParams: { algorithm: 'bm25' },
  };
  const { id } = await http.ok('POST', '/v1/automation', { ...given, ...ranged });
  const rule = await grpc.ok('GetAutomation', { id });
  await grpc.ok('UpdateAutomation', { id, rule: { ...rule, name: 'renamed' } });
  await mcp.ok('update_automation', { id, threshold: 7 });
  const kept = { ...given, ...ranged, secret: '***', name: 'renamed', threshold: 7 };
  t.hasStrict(await server.ok(`/v1/automation/${id}`), kept);
  t.match(await mcp.ok('create_automation', { type: 'webhook', name: 'w', url: given.webhookUrl }), { enabled: true });
});

t.test('gRPC failures have their status, their cause and the id of the request', async (t) => {
  const failed = await grpc.with({ 'x-request-id': 'mine-1' }).call('Get', { ...reef, key: 'none' });
  t.match(failed, { code: 'NOT_FOUND', details: 'not found', trailers: { 'x-request-id': 'mine-1' } });
  t.match(await grpc.call('RestoreRevision', { ...reef, timestamp: 1 }), { code: 'NOT_FOUND' });
  t.match(await grpc.call('GetAutomationLogs'), { code: 'FAILED_PRECONDITION' });
  t.match(await grpc.call('GetDocumentMeta', { ...reef, lang: '' }), { code: 'INVALID_ARGUMENT', details: 'lang' });
  t.match(await grpc.call('Get', Buffer.from([10, 9, 1])), {
    code: 'INVALID_ARGUMENT',
    details: 'not a valid GetRequest',
  });
  t.match(await grpc.call('Check', { service: 'other' }), { code: 'NOT_FOUND' });
  const documents = Array.from({ length: 10 }, () => ({ key: '鱼'.repeat(100) }));
  t.match(await grpc.call('AddBatch', { ...reef, documents }), {
    code: 'INVALID_ARGUMENT',
    details: /^all documents failed/,
  });
  const { text } = await http.send('GET', '/metrics');
  t.match(text, 'shoal_operation_failures_total{operation="POST /v1/get",protocol="grpc",code="notFound"} 1');
});

t.test('Export streams the bytes that HTTP gives, in chunks that any client takes', async (t) => {
  const documents = [...'abcde'].map((key) => ({ key, lang: 'en', contentMd: '. '.repeat(500_000) }));
  await server.ok('/v1/ingest', { collection: 'large', documents, options: { skipEmbeddings: true } });
  const { code, replies } = await grpc.call('Export', { collection: 'large' });
  t.equal(code, 'OK');
  t.equal(
    replies.findIndex((chunk) => chunk.is_last),
    replies.length - 1,
  );
  const { text } = await http.send('POST', '/v1/export', { collection: 'large' });
  const lines = (all) => all.split('\n').sort().join();
  t.ok(lines(Buffer.concat(replies.map(({ data }) => data)).toString()) === lines(text));
  const abandoned = grpc.open('Export', { collection: 'large' }).on('error', () => {});
  await once(abandoned, 'readable');
  abandoned.cancel();
});

t.test('MCP results fit their size and say when they are cut, and a long document can be read whole', async (t) => {
  for (const [name, collection] of [
    ['search_documents', 'sea'],
    ['export_documents', 'large'],
  ]) {
    const { text } = await mcp.call(name, { collection });
    t.ok(text.length <= CHARS && text.length > CHARS / 2, name);
    t.match(JSON.parse(text), {
      result_cut: 'Texts are cut',
      documents: [{ content_md: /\[cut: \d+ more characters]$/ }],
    });
  }
  let content = '';
  for (let offset = 0; offset !== undefined;) {
    const page = await mcp.ok('get_document', { ...reef, key: 'a/long one', offset });
    [content, offset] = [content + page.content_md, page.next_offset];
  }
  t.equal(content, LONG);
  const whole = await mcp.ok('search_documents', { collection: 'sea', filter_meta: { zone: 'shallow' } });
  t.match(whole, { total: 1, result_cut: undefined, documents: [{ added_at: /^\d{4}-.*:\d\dZ$/ }] });
});

t.test('MCP tools route, take files and remember, and refuse a call that would lose data by omission', async (t) => {
  const routes = [
    { id: 'billing', examples: ['refund my invoice'] },
    { id: 'orders', examples: ['where is my parcel'] },
  ];
  await http.ok('PUT', '/v1/routers/desk', { routes });
  t.match(await mcp.ok('route_text', { router: 'desk', text: 'my parcel' }), { route: 'orders' });
  const file = { collection: 'files', lang: 'en', filename: 'Tide.md', ttl: 3600, meta: { my_key: 'v' } };
  const stored = { content_md: '# Tide', meta: { my_key: ['v'] }, expires_at: String };
  t.match(await mcp.ok('upload_file', { ...file, content: btoa('# Tide') }), { document: stored });
  t.match(await mcp.call('upload_file', { ...file, content: '# Tide' }), { code: 'invalid', text: 'base64' });
  const { sessionId: session_id } = await mcp.ok('memory_start_session', { user_id: 'ada' });
  await mcp.ok('memory_add_message', { session_id, role: 'user', content: 'I like eels' });
  t.match(await mcp.ok('memory_session_history', { session_id }), { messages: [{ content_md: 'I like eels' }] });
  t.match(await mcp.call('add_document', { ...reef, content: 'x' }), { text: 'missing arguments: content_md' });
  t.match(await mcp.call('truncate_revisions', reef), { text: 'missing arguments: keep_revs' });
  await t.rejects(mcp.call('geo_stats'), { code: -32602 });
});

t.test('resources and prompts work over both transports', async (t) => {
  for (const { client } of [mcp, await Mcp.overStdio(t, server.url)]) {
    const read = async (uri) => (await client.readResource({ uri })).contents[0].text;
    for (const { uri } of (await client.listResources()).resources)
      t.match(JSON.parse(await read(uri)), { mode: 'wr' });
    t.equal((await client.listResourceTemplates()).resourceTemplates.length, 2);
    t.equal(await read('mddb:///sea/reef?lang=en&env.WHO=us'), 'Coral reef for us');
    t.match(await read('mddb://sea/a/long%20one?lang=en'), /\[cut: \d+ more characters/);
    t.match(JSON.parse(await read('mddb-search://sea?meta.zone=shallow&limit=5')), { documents: [{ key: 'reef' }] });
    await t.rejects(read('mddb://sea/reef'), { code: -32002 });
    const { prompts } = await client.listPrompts();
    t.equal(prompts.length, 5);
    for (const { name } of prompts) {
      const [{ content }] = (await client.getPrompt({ name, arguments: { collection: 'sea' } })).messages;
      t.match(content.text, name.endsWith('collection') ? 'Coral reef' : /_search|import_url/, name);
    }
    await t.rejects(client.getPrompt({ name: 'rag-pipeline' }), /missing arguments: collection/);
    t.strictSame(await client.setLoggingLevel('info'), {});
  }
});

t.test('the MCP port answers plain clients, and no page of another origin or under a borrowed name', async (t) => {
  const plain = new Client(`http://${protocols.mcp.addr}`);
  const ping = { jsonrpc: '2.0', id: 1, method: 'ping' };
  t.match(await plain.send('POST', '/mcp', ping), { body: { id: 1, result: {} }, headers: { 'x-request-id': String } });
  t.match(await plain.send('POST', '/mcp', { jsonrpc: '2.0', method: 'notifications/initialized' }), { status: 202 });
  t.match(await plain.send('POST', '/mcp', '{'), { status: 400, body: { error: { code: -32700 } } });
  t.match(await plain.send('POST', '/mcp', [ping]), { status: 400, body: { error: { code: -32600 } } });
  t.match(await plain.send('POST', '/mcp', { ...ping, method: 'other' }), { body: { error: { code: -32601 } } });
  t.match(await plain.send('GET', '/mcp'), { status: 405 });
  const foreign = await plain.with({ origin: 'http://pages.example' }).send('POST', '/mcp', ping);
  t.match(foreign, { status: 403, text: 'SHOAL_CORS_ORIGIN' });
  const host = protocols.mcp.addr.replace('127.0.0.1', 'rebound.example');
  const rebound = await plain.with({ host, origin: `http://${host}` }).send('POST', '/mcp', ping);
  t.match(rebound, { status: 403, text: 'SHOAL_ALLOWED_HOSTS' });
});

t.test('shoal mcp answers every line before it ends, and says in one line that no server is running', async (t) => {
  const { child, ended } = startShoal(['mcp', '--url', `${protocols.mcp.addr}/mcp`], {}, { stdio: 'pipe' });
  const pings = Array.from({ length: 100 }, (_, id) => JSON.stringify({ jsonrpc: '2.0', id, method: 'ping' }));
  child.stdin.end(`not JSON\n${pings.join('\r\n')}\n`);
  const { code, stdout } = await ended;
  const [first, ...rest] = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.match([code, first], [0, { error: { code: -32700 } }]);
  t.equal(new Set(rest.filter(({ result }) => result).map(({ id }) => id)).size, 100);
  await server.stop();
  refuses(t, await runShoal(['mcp', '-s', server.url]), /no server is running.*shoal serve/);
});
