import { readSettings } from '@shoal/core';
import t from 'tap';
import { checkExposure } from '../dist/supervisor/exposure.js';

const AUTH = { SHOAL_AUTH_ENABLED: 'true', SHOAL_AUTH_JWT_SECRET: 'a secret' };

t.test('a start warns of what its settings leave open, and of nothing else', async (t) => {
  const written = t.capture(process.stderr, 'write');
  const warnings = (env, loopback) => {
    checkExposure(readSettings({}, env), loopback);
    return written()
      .map(({ args }) => args[0])
      .join('\n');
  };
  t.equal(warnings({}, true), '');
  t.match(warnings({}, false), /^warning: there is no authentication/);
  t.match(warnings({ SHOAL_TLS_ENABLED: 'true' }, false), /^warning: there is no authentication/);
  t.match(warnings(AUTH, false), /^warning: there is no TLS/);
  t.equal(warnings({ ...AUTH, SHOAL_TLS_ENABLED: 'true' }, false), '');
  t.match(warnings({ SHOAL_TLS_CERT: 'server.pem' }, true), /TLS is off/);
  t.match(warnings({ SHOAL_CORS_ORIGIN: '*' }, true), /any web page/);
});
