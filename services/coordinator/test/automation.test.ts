import t from 'tap';
import { parseSchedule } from '../dist/automation/schedule.js';
import { withKeptSecrets, withoutPassword } from '../dist/automation/secrets.js';
import { sentimentOf } from '../dist/automation/sentiment.js';
import { checkFixedHost, fillHeader, fillUrl } from '../dist/automation/templates.js';

t.test('schedules have five or six fields, a descriptor or an interval, and may name a zone', async (t) => {
  const next = (schedule, after = '2026-03-05T10:00:00Z') =>
    new Date(parseSchedule(schedule)(Date.parse(after))).toISOString();
  t.equal(next('CRON_TZ=UTC 0 9 * * *'), '2026-03-06T09:00:00.000Z');
  t.equal(next('CRON_TZ=UTC 30 0 9 ? * MON'), '2026-03-09T09:00:30.000Z');
  t.equal(next('TZ=Asia/Tokyo @daily'), '2026-03-05T15:00:00.000Z');
  t.equal(next('@every 1m30s'), '2026-03-05T10:01:30.000Z');
  t.equal(next('* * * * * *', '2026-03-05T10:00:00.999Z'), '2026-03-05T10:00:01.000Z');
  for (const wrong of [
    '',
    '61 * * * *',
    '0 0 30 2 *',
    '@every often',
    '@sometimes',
    'TZ=Nowhere * * * * *',
    '2030-01-01T00:00:00',
  ]) {
    t.throws(() => parseSchedule(wrong), /^invalid schedule/, wrong);
  }
});

t.test('a value cannot leave its place in a URL or a header', async (t) => {
  for (const value of ['..', '.', '../admin', 'a?b#c', '%2e%2e', '\\', '\ud800']) {
    const url = new URL(fillUrl('http://host/in/{{v}}/end?q={{v}}&r=1', new Map([['v', value]])));
    t.match(url.pathname, /^\/in\/[^/]+\/end$/, value);
    t.strictSame(
      [...url.searchParams],
      [
        ['q', value.toWellFormed()],
        ['r', '1'],
      ],
    );
  }
  t.equal(fillHeader('{{v}} {{unknown}}.', new Map([['v', '50% 😀\n{{v}}']])), '50%25 %F0%9F%98%80%0A{{v}} .');
  for (const url of ['http://{{v}}/', 'http://host{{v}}', 'http://a:{{v}}@host/', 'http:/\t/{{v}}', 'http:{{v}}']) {
    t.throws(() => checkFixedHost(url), /host must not hold/, url);
  }
  t.doesNotThrow(() => checkFixedHost('https://host:8443/{{v}}?a={{v}}'));
});

t.test('a secret is hidden however its URL is spelled, and *** is never stored in its place', async (t) => {
  for (const start of ['https://', 'https:', 'https:/', 'https:\\\\'])
    t.equal(withoutPassword(`${start}user:p@ss@host/a@b`), `${start}***@host/a@b`);
  const old = { url: 'https://user:p$&@host/a', secret: 'hush', headers: [['X-Token', 'quiet']] };
  const given = { url: 'https://***@host/b', secret: '***', headers: [['x-token', '***']] };
  t.hasStrict(withKeptSecrets(given, old), {
    url: 'https://user:p$&@host/b',
    secret: 'hush',
    headers: [['x-token', 'quiet']],
  });
  for (const [name, value] of Object.entries(given))
    t.throws(() => withKeptSecrets({ [name]: value }, {}), /send the secret/);
});

t.test('sentiment is the balance of words, and a negation ends with its clause', async (t) => {
  t.strictSame(
    ['Great, I love it', 'It is not good', 'No. Good!', 'a constructor of tables'].map(sentimentOf),
    [1, -1, 1, 0],
  );
});
