import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { runInProcess } from '../packages/cli/test/in-process.ts';
import { refuses, startShoal } from '../packages/cli/test/run-shoal.ts';
import { eventually, scratchFolder, Server } from './support/server.ts';

const env = {
  SHOAL_EMBEDDING_PROVIDER: 'local',
  SHOAL_ALLOW_PRIVATE_TARGETS: 'on',
  SHOAL_AUTH_ENABLED: 'true',
  SHOAL_AUTH_JWT_SECRET: 'x'.repeat(64),
  SHOAL_AUTH_ADMIN_PASSWORD: 'a passphrase',
};
const server = await Server.start(t, { workers: 1, shards: 1, env });
const folder = scratchFolder(t);
const token = (await runInProcess(['-s', server.url, 'login', 'admin'], { input: 'a passphrase\n' })).stdout.trim();
const common = ['-s', server.url, '--token', token];

/** Words are split at spaces, but for those between single quotes. */
function shoal(line, options?) {
  const words = line.match(/'[^']*'|\S+/g).map((word) => word.replace(/^'|'$/g, ''));
  return runInProcess([...common, ...words], options);
}

async function prints(t, line, stdout, input?) {
  const result = await shoal(line, { input });
  t.match(result, { code: 0, stdout }, line);
  return result.stdout;
}

const json = async (line) => JSON.parse((await shoal(`${line} --json`)).stdout);

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return `'${join(folder, name)}'`;
}

t.test('a document is added, changed, brought back and deleted', async (t) => {
  const added = startShoal([...common, 'add', 'notes', 'a', 'en', '-m', 'tag=x|y'], {}, { stdio: 'pipe' });
  added.child.stdin.end('In %%year%%');
  t.same(await added.ended, { code: 0, stdout: 'Stored notes|a|en (version 1).\n', stderr: '' });
  await prints(t, 'get notes a en -c -e year=2030', /^In 2030$/);
  await prints(t, 'update notes a en -f - --if-version 1', /version 2/, 'Second');
  refuses(t, await shoal('update notes a en -m a=b --if-version 1'), /version/);
  await prints(t, 'get notes a en', /meta\.tag: +x, y\n\nSecond\n$/);
  await prints(t, 'revisions notes a en', /\n1 +\S+ +11 +tag=x\|y\n/);
  await prints(t, 'revert notes a en --to 1', /version 3/);
  await prints(t, 'truncate notes -k 1', /at most 1 revision/);
  await prints(t, 'revisions notes a en -c', /In %%year%%\n\n1 of 1 revision/);
  await prints(t, 'set-ttl notes a en --ttl 9999', /expires: 2/);
  await prints(t, 'doc-meta notes a en', /expires: +2/);
  await prints(t, 'delete notes a en', /Deleted/);
  refuses(t, await shoal('get notes a en --json'), /not found/);
});

t.test('every search is readable, and --json is the reply to the same request', async (t) => {
  await prints(t, 'add sea fish en -m title=Fish,size=3', /Stored/, `${'Calm water. '.repeat(30)}😀 Anglerfish glow.`);
  await prints(t, `upload sea ${file('ship.html', '<p>Ships carry cargo.</p>')} -m size=90`, /Stored sea\|ship/);
  await prints(t, 'add sea boat en', /Stored/, 'Boats float.');
  await prints(t, 'add sea copy en', /Stored/, 'Boats float.');
  await eventually(
    'they are embedded',
    async () => (await json('vector-stats')).collections.sea.embedded_documents === 4,
  );
  await prints(t, 'vector-stats', /\nsea +4 +4 +0 +0/);
  await prints(
    t,
    'fts sea -q glowing --explain --facets size',
    /^1 result[^]* 1\. Fish[^]*for glow[^]*Anglerfish \*\*glow\*\*\.\n[^]*\n3 +1\n/,
  );
  await prints(t, "fts sea -q 'glow cargo' -r size>10", /^1 result[^]*\*\*cargo\*\*/);
  await prints(t, 'vector-search sea -q freight -k 1', /\[ship, en\][^]*Ships carry cargo/);
  await prints(t, 'hybrid-search sea -q cargo -k 2 --explain', /^2 results[^]* from [^]*\*\*cargo\*\*/);
  await prints(t, 'cross-search -q freight --in sea -k 1', /\[ship, en\]\n.*in sea/);
  await prints(t, 'search sea -S key -a -l 1 -o 2', /^1 of 4 shown\n\n 3\. Fish/);
  await prints(t, 'autocomplete sea -q angl', /anglerfish +1/);
  await prints(t, 'aggregate sea --facets size --histograms addedAt:year', /^4 documents[^]*\n90 +1[^]*addedAt/);
  await prints(t, 'meta-keys sea', /size: +3, 90/);
  await prints(t, 'sample sea -n 2', /^2 of /);
  await prints(t, 'duplicates sea --mode exact', /Equal:\n {2}\[boat, en\]\n {2}\[copy, en\]/);
  await prints(t, "classify music finance --text 'Shares fell at the bank'", /^LABEL.*\nfinance/);
  await prints(t, 'vector-reindex sea', /0 failed/);
  await prints(t, 'fts-reindex sea', /Indexed 4/);
  const headers = { authorization: `Bearer ${token}` };
  const body = JSON.stringify({ collection: 'sea', sort: 'key' });
  const reply = await fetch(`${server.url}/v1/search`, { method: 'POST', headers, body });
  t.equal((await shoal('search sea -S key -j')).stdout, `${await reply.text()}\n`);
});

t.test('an export comes back whole, as NDJSON and as ZIP', async (t) => {
  const ndjson = (await shoal('export sea')).stdout;
  await prints(t, 'load-export piped - --skip-embeddings', /4 added/, ndjson);
  const zip = file('sea.zip', '');
  t.match(await shoal(`export sea -F zip -o ${zip}`), { code: 0, stdout: /^$/, stderr: /^Wrote/ });
  await prints(t, `load-export zipped ${zip} --skip-embeddings`, /4 added/);
  const { meta, contentMd, addedAt } = await json('get sea fish en');
  for (const name of ['piped', 'zipped']) t.has(await json(`get ${name} fish en`), { meta, contentMd, addedAt });
  const flawed = await shoal('load-export piped - --skip-embeddings', { input: `${ndjson}{"key": "no lang"}\n` });
  t.match(flawed, { code: 1, stdout: /1 failed/, stderr: /^error: / });
  await prints(t, 'job list -c zipped', /zipped +done/);
  await prints(t, `job get ${(await json('job list')).jobs[0].id}`, /state: /);
});

t.test('changes are listed, and followed until the reader goes', async (t) => {
  await prints(t, 'changes sea', /put +\[fish, en\] version 1/);
  const onOutput = () => Object.assign(new Error('closed'), { code: 'EPIPE' });
  const followed = await shoal('changes sea --follow --json', { onOutput });
  t.match([followed.code, JSON.parse(followed.stdout)], [0, { cursor: String, change: { type: 'put' } }]);
});

t.test('collections, aliases, schemas and words are set and shown', async (t) => {
  await prints(t, "collection set zipped -d 'A copy'", /zipped/);
  await prints(t, 'collection get zipped', /description: +A copy/);
  await prints(t, 'collection list', /zipped\.description: +A copy/);
  await prints(t, 'stats', /\nzipped +4 .*A copy/);
  await prints(t, 'collection unset zipped', /Removed/);
  await prints(t, 'collection checksum zipped', /^\S+\n$/);
  const hash = createHash('sha256').update('Boats float.').digest('hex');
  await prints(t, `collection find-hash zipped ${hash}`, /^2 of 2/);
  await prints(t, `collection delete-hash zipped ${hash}`, /2 documents/);
  await prints(t, 'collection delete zipped', /with 2 documents/);
  await prints(t, 'alias set ocean sea', /ocean points at sea/);
  await prints(t, 'alias list', /ocean +sea/);
  await prints(t, 'synonym set ocean freight cargo', /freight/);
  await prints(t, 'synonym list sea', /freight +cargo/);
  await prints(t, 'synonym delete sea freight', /Deleted/);
  await prints(t, 'alias delete ocean', /Deleted/);
  await prints(t, 'stopword add piped calm', /Added 1/);
  await prints(t, 'stopword list piped', /calm +no/);
  await prints(t, 'stopword delete piped calm', /Deleted 1/);
  await prints(t, `schema set notes '{"required": ["author"]}'`, /Set/);
  await prints(t, 'schema get notes', /"author"/);
  await prints(t, 'schema list', /notes +\{"required/);
  await prints(t, 'validate notes {"author":["ann"]}', /is valid/);
  t.match(await shoal('validate notes {}'), { code: 1, stdout: /author/ });
  await prints(t, 'validate notes {} --json', /"valid":false/);
  await prints(t, 'schema delete notes', /no schema/);
});

t.test('a router is defined, trained and asked, and a collection calibrated', async (t) => {
  const topics = { money: 'my invoice', login: 'my password' };
  const routes = Object.entries(topics).map(([id, topic]) => ({ id, examples: [`a problem with ${topic}`] }));
  await prints(t, 'router set desk -', /2 routes/, JSON.stringify({ routes }));
  await prints(t, "route desk 'a problem with my password'", /\nlogin /);
  await prints(t, 'route desk', /\nmoney .*\nlogin /, 'a problem with my invoice\r\n\r\na problem with my password');
  const numbers = [...Array(10).keys()];
  const examples = Object.entries(topics).flatMap(([route, topic]) =>
    numbers.map((n) => ({ text: `${topic} ${n}`, route })),
  );
  await prints(t, 'router train desk -', /on 20 texts/, examples.map((row) => JSON.stringify(row)).join('\n'));
  await prints(t, 'router list', /desk +2 +2 +yes/);
  await prints(t, 'router get desk', /\nmoney +1/);
  await prints(t, 'status --shards', /^[^\ufffd]*\(internal\)[^\ufffd]*$/);
  await prints(t, 'router delete desk', /Deleted/);
  const queries = numbers.flatMap((n) => [
    { query: `cargo ${n}`, relevant: ['ship'] },
    { query: `glow ${n}`, relevant: ['fish'] },
  ]);
  await prints(t, 'calibrate sea - --dry-run', /^Measured sea on 20 queries[^]*learned/, JSON.stringify(queries));
});

t.test("an assistant's memory is kept and recalled", async (t) => {
  const session = (await prints(t, 'memory start ann --title Trip', /^\S+\n$/)).trim();
  await prints(t, `memory add ${session} user 'I prefer trains'`, /^\S+\n$/);
  await prints(t, 'memory recall -q trains --strategy keyword', /I prefer trains/);
  await prints(t, 'memory sessions --user ann', /ann +1 .*Trip/);
  await prints(t, `memory history ${session}`, /^user [^]*I prefer trains/);
  await prints(t, `memory summarize ${session}`, /trains/);
});

t.test('rights that are granted open a collection, and those taken close it', async (t) => {
  await prints(t, 'user create ann', /Added ann/, 'her passphrase');
  await prints(t, 'user password ann', /^$/, 'another passphrase');
  const ann = `--token ${(await shoal("login ann 'another passphrase'")).stdout}`;
  await prints(t, `whoami ${ann}`, /^ann\n$/);
  await prints(t, 'user grant ann sea read', /sea +yes +no +no/);
  await prints(t, 'user rights ann', /sea +yes +no +no/);
  await prints(t, `search sea ${ann}`, /^4 of 4/);
  await prints(t, 'user grant ann sea none', /sea +no/);
  refuses(t, await shoal(`search sea ${ann}`), /./);
  await prints(t, 'group create crew', /crew/);
  await prints(t, 'group update crew --members ann', /members: +ann/);
  await prints(t, 'group grant crew sea read,write', /sea +yes +yes +no/);
  await prints(t, 'group rights crew', /sea +yes +yes +no/);
  await prints(t, `search sea ${ann}`, /^4 of 4/);
  await prints(t, 'user list', /ann +no .*crew/);
  await prints(t, 'group list', /crew +ann/);
  await prints(t, 'group delete crew', /Deleted/);
  await prints(t, 'user delete ann', /Deleted/);
  refuses(t, await runInProcess(['-s', server.url, 'stats']), /missing authentication: give --api-key/);
});

t.test('webhooks, rules and models are added, shown and deleted', async (t) => {
  const created = async (line) => /^id: +(\S+)/m.exec(await prints(t, line, /^id: /m))[1];
  const url = `${server.url}/health`;
  const webhook = await created(`webhook register --url ${url} --events doc.added --collection idle`);
  await prints(t, 'webhook list', /idle +doc\.added/);
  await prints(t, `webhook delete ${webhook}`, /Deleted/);
  const fields = {
    type: 'trigger',
    name: 'one',
    collection: 'sea',
    webhookUrl: url,
    searchType: 'fts',
    query: 'cargo',
  };
  const rule = await created(`rule create ${JSON.stringify(fields)}`);
  await prints(t, `rule update ${rule} -`, /name: +two/, JSON.stringify({ ...fields, name: 'two' }));
  await prints(t, 'rule list', /trigger +no +two/);
  await prints(t, `rule test ${rule}`, /\nship +en[^]*1 match/);
  await prints(t, `rule delete ${rule}`, /Deleted/);
  const { model } = await json('vector-stats');
  const config = await created(`embedding-config create --name one --provider local --model ${model}`);
  await prints(t, `embedding-config update ${config} --name two`, /name: +two/);
  await prints(t, 'embedding-config list', /two +local/);
  await prints(t, `embedding-config delete ${config} --json`, /^$/);
});

t.test('the server describes itself', async (t) => {
  await prints(t, 'health', /^healthy\n$/);
  await prints(t, 'info', /nodeVersion: /);
  await prints(t, 'config', /authEnabled: +yes/);
  await prints(t, 'metrics', /# TYPE /);
  await prints(t, 'fts-languages', /en +English \(default\)/);
  await prints(t, 'webhook list', /No webhooks/);
  await prints(t, 'rule logs', /No deliveries/);
});
