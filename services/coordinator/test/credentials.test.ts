import { createHmac } from 'node:crypto';
import { readSettings, setLimits } from '@shoal/core';
import t from 'tap';
import { Allowance, networkOf } from '../dist/access/allowance.js';
import { CatalogContact } from '../dist/access/catalog-contact.js';
import { readToken, signToken, unixNow } from '../dist/access/credentials.js';
import { ensureAdministrator } from '../dist/access/first-admin.js';
import { Logins } from '../dist/access/logins.js';
import { Roster } from '../dist/access/roster.js';
import { Session, memberFor } from '../dist/access/session.js';

const claims = { username: 'ann', admin: true, iat: 1, exp: unixNow() + 3600, stamp: 'first' };
const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** A roster of one user, whose entry `change` replaces. */
function rosterOf(grants) {
  let user = { name: 'ann', stamp: 'first', grants, keys: [] };
  let listener;
  const roster = new Roster({ all: () => ({ users: [user], groups: [] }), onChange: (given) => (listener = given) });
  return { roster, change: (fields) => ((user = { ...user, ...fields }), listener()) };
}

t.test('a token is a JWT under HS256, and no other algorithm, secret or payload passes', async (t) => {
  const token = signToken(claims, 'secret');
  const [header, payload, signature] = token.split('.');
  t.equal(signature, createHmac('sha256', 'secret').update(`${header}.${payload}`).digest('base64url'));
  t.strictSame(readToken(token, 'secret'), claims);
  t.notOk(readToken(token, 'another'));
  for (const wrong of [
    `${encoded({ alg: 'none', typ: 'JWT' })}.${payload}.`,
    `${header}.${encoded({ ...claims, username: 'admin' })}.${signature}`,
    `${header}.${payload}.${'é'.repeat(signature.length)}`,
    `${token}.more`,
    signToken({ ...claims, stamp: undefined }, 'secret'),
    signToken(null, 'secret'),
    '',
  ]) {
    t.notOk(readToken(wrong, 'secret'));
  }
});

t.test("rights come from the catalog, not from a token's claim, and the token expires", async (t) => {
  const { roster } = rosterOf([{ collection: 'blog', admin: true }]);
  t.equal(memberFor(roster, { ...claims, exp: unixNow() }), 'invalid token');
  const session = new Session(roster, claims, memberFor(roster, claims));
  t.ok(session.may('admin', 'blog'));
  t.notOk(session.may('admin', '*'));
  t.notOk(session.may('read', 'blog'));
});

t.test('an open call is ended by the loss of a right that it has used, and by no other', async (t) => {
  const grants = ['used', 'unused'].map((collection) => ({ collection, read: true }));
  const { roster, change } = rosterOf(grants);
  const session = new Session(roster, claims, memberFor(roster, claims));
  t.ok(session.may('read', 'used'));
  change({ grants: grants.slice(0, 1) });
  t.doesNotThrow(() => session.recheck());
  change({ grants: [] });
  t.throws(() => session.recheck(), { code: 'forbidden' });
  change({ grants, stamp: 'second' });
  t.throws(() => session.recheck(), { code: 'unauthenticated' });
});

t.test('an answer of the catalog counts from when it was asked for, so a late one restores no trust', async (t) => {
  let [now, answer] = [0, undefined];
  const sync = () => new Promise((resolve) => (answer = resolve));
  const contact = new CatalogContact(sync, 15_000, () => now);
  const late = contact.ask();
  now = 15_000;
  t.doesNotThrow(() => contact.demandTrust());
  now = 15_001;
  answer();
  await late;
  t.throws(() => contact.demandTrust(), { code: 'unavailable', message: /15 s \(SHOAL_AUTH_STALE_AFTER\)/ });
  const prompt = contact.ask();
  answer();
  await prompt;
  t.ok(contact.isCurrent);
  t.doesNotThrow(() => contact.demandTrust());
});

t.test("an allowance gives a period's worth at once, and then fills evenly", async (t) => {
  let now = 0;
  const allowance = new Allowance(1000, () => now);
  const take = (name) => allowance.waitMs(name, 10) === 0 && (allowance.spend(name, 10), true);
  const takeAll = () => Array.from({ length: 50 }, () => take('a')).filter(Boolean).length;
  t.equal(takeAll(), 10);
  t.equal(allowance.waitMs('a', 10), 100);
  t.ok(take('b'));
  let taken = 0;
  for (now = 100; now <= 5000; now += 100) taken += takeAll();
  t.equal(taken, 50);
  now += 60_000;
  t.equal(takeAll(), 10);
});

t.test('the addresses of one IPv6 host count as one', async (t) => {
  t.equal(networkOf('2001:db8::1'), networkOf('2001:DB8:0:0:ffff::2%eth0'));
  t.not(networkOf('2001:db8::1'), networkOf('2001:db8:0:1::1'));
  t.equal(networkOf('::ffff:192.0.2.1'), '192.0.2.1');
});

t.test('failed logins are counted by user and address, by address, and by user', async (t) => {
  setLimits({ loginFailures: 1 });
  let now = 0;
  const logins = new Logins(() => now);
  const cheapHash = `scrypt$4,8,1$c2FsdA==$${Buffer.alloc(32).toString('base64')}`;
  const attempt = (username, address) =>
    logins.check({ username, password: 'wrong', address }, cheapHash).catch(({ code }) => code);
  t.equal(await attempt('ann', 'a'), false);
  t.equal(await attempt('ann', 'a'), 'tooManyRequests');
  for (let i = 0; i < 10; i++) {
    t.equal(await attempt(`user ${i}`, 'b'), false);
    t.equal(await attempt('bob', `address ${i}`), false);
  }
  t.equal(await attempt('one more', 'b'), 'tooManyRequests');
  t.equal(await attempt('bob', 'one more'), 'tooManyRequests');
  now += 60_000;
  t.equal(await attempt('ann', 'a'), false);
});

t.test("the settings' password makes the first administrator, and does not undo a later change", async (t) => {
  let [user, listener] = [undefined, undefined];
  const accounts = {
    user: () => user,
    all: () => ({ users: user ? [user] : [], groups: [] }),
    onChange: (given) => (listener = given),
    changeUser: async (_, change) => ((user = change(user)), listener()),
  };
  const roster = new Roster(accounts);
  const start = (password) =>
    ensureAdministrator(accounts, roster, readSettings({}, { SHOAL_AUTH_ADMIN_PASSWORD: password }));
  await t.rejects(start(undefined), /no administrator yet: set SHOAL_AUTH_ADMIN_PASSWORD/);
  await start('first');
  t.ok(roster.member('admin').isAdministrator);
  await accounts.changeUser('admin', (known) => ({ ...known, passwordHash: 'changed through the API' }));
  await start('first');
  await start(undefined);
  t.equal(user.passwordHash, 'changed through the API');
});
