import { ShoalError, type Settings } from '@shoal/core';
import { warn } from '../terminal.js';

/** Says at start what the settings leave open, and refuses those that cannot work before the slow set-up does. */
export function checkExposure(settings: Settings, loopback: boolean): void {
  const { host, authEnabled, authJwtSecret, authAdminPassword, tlsEnabled, tlsCert, tlsKey, tlsClientCa } = settings;
  if (authEnabled === 'on' && authJwtSecret === undefined) {
    throw new ShoalError('invalid', 'SHOAL_AUTH_ENABLED needs SHOAL_AUTH_JWT_SECRET: `openssl rand -hex 32` makes one');
  }
  if (authEnabled === 'off' && (authJwtSecret ?? authAdminPassword) !== undefined) {
    warn('a secret or a password is set, but authentication is off: SHOAL_AUTH_ENABLED turns it on');
  }
  if (tlsEnabled === 'off' && (tlsCert ?? tlsKey ?? tlsClientCa ?? settings.tlsClientAuth) !== undefined) {
    warn('a certificate is set, but TLS is off: SHOAL_TLS_ENABLED turns it on');
  }
  if (authEnabled === 'off' && settings.corsOrigin?.includes('*')) {
    warn('with SHOAL_CORS_ORIGIN=* and no authentication, any web page can read and delete all data');
  }
  if (loopback) return;
  const needsCertificate = tlsEnabled === 'on' && tlsClientCa !== undefined && settings.tlsClientAuth !== 'request';
  if (authEnabled === 'off' && !needsCertificate) {
    warn(`there is no authentication: whoever can reach ${host} can read and delete all data`);
  } else if (tlsEnabled === 'off') {
    warn(`there is no TLS: passwords, tokens and keys reach ${host} in the clear, unless a proxy encrypts them`);
  }
}
