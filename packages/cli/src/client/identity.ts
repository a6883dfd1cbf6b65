import { readFileSync } from 'node:fs';
import { ShoalError } from '@shoal/core';

/** How a client proves who it is, and whom it trusts. */
export interface Identity extends Credentials {
  /** In PEM. */
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer };
}

export interface Credentials {
  apiKey?: string;
  token?: string;
}

type Environment = Record<string, string | undefined>;

function readPem(variable: string, environment: Environment): Buffer | undefined {
  const path = environment[variable];
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new ShoalError(
      'invalid',
      `cannot read the file that ${variable} names (${(error as { code: string }).code})`,
    );
  }
}

/** A flag wins over a variable. Between two of one rank, the `preferred` kind wins. */
export function readIdentity(flags: Credentials, environment: Environment, preferred: keyof Credentials): Identity {
  const variable = (name: string): string | undefined => environment[`SHOAL_${name}`] || environment[`MDDB_${name}`];
  const kinds = preferred === 'apiKey' ? (['apiKey', 'token'] as const) : (['token', 'apiKey'] as const);
  const given = [flags, { apiKey: variable('API_KEY'), token: variable('TOKEN') }]
    .flatMap((source) => kinds.map((kind) => ({ kind, value: source[kind]?.trim() ?? '' })))
    .find(({ value }) => value !== '');
  const tls = {
    ca: readPem('SHOAL_SERVER_CA', environment),
    cert: readPem('SHOAL_CLIENT_CERT', environment),
    key: readPem('SHOAL_CLIENT_KEY', environment),
  };
  if (!given) return { tls };
  const { kind, value } = given;
  if (!/^[!-~]+$/.test(value)) {
    throw new ShoalError('invalid', `the ${kind === 'token' ? 'token' : 'API key'} must be one word of ASCII`);
  }
  return { [kind]: value, tls };
}
