import { createInterface } from 'node:readline';
import type { Server } from '../client/server.js';
import { note, print, printJson, printTable } from '../terminal.js';

interface ApiKey {
  keyHash: string;
  description: string;
  createdAt: number;
  expiresAt: number;
}

function showTime(seconds: number): string {
  return seconds === 0 ? 'never' : new Date(1000 * seconds).toISOString().replace('.000', '');
}

/** The first line of standard input. At a terminal it asks, and what is typed is not shown. */
async function readPassword(): Promise<string> {
  const terminal = process.stdin.isTTY;
  const lines = createInterface({ input: process.stdin, terminal });
  if (terminal) process.stderr.write('Password: ');
  try {
    for await (const line of lines) return line.replace(/^\ufeff/, '');
    throw new Error('no password: give it after the name, or on standard input');
  } finally {
    lines.close();
    if (terminal) process.stderr.write('\n');
  }
}

/** The token is all of standard output, so that a script can take it. */
export async function login(server: Server, username: string, given: string | undefined, json: boolean): Promise<void> {
  const password = given ?? (await readPassword());
  const reply = await server.post<{ token: string; expiresAt: number }>('v1/auth/login', { username, password });
  if (json) return printJson(reply);
  print(reply.token);
  note(`Use it as --token or SHOAL_TOKEN, until ${showTime(reply.expiresAt)}.`);
}

export async function createApiKey(server: Server, fields: Partial<ApiKey>, json: boolean): Promise<void> {
  const reply = await server.post<ApiKey & { key: string }>('v1/auth/api-key', fields);
  if (json) return printJson(reply);
  print(reply.key);
  note(`Use it as --api-key or SHOAL_API_KEY. It is not shown again. Expires: ${showTime(reply.expiresAt)}.`);
}

export async function listApiKeys(server: Server, json: boolean): Promise<void> {
  const reply = await server.get<{ keys: ApiKey[] }>('v1/auth/api-keys');
  if (json) return printJson(reply);
  if (reply.keys.length === 0) return print('No API keys.');
  const rows = reply.keys.map((key) => [
    key.keyHash,
    showTime(key.createdAt),
    showTime(key.expiresAt),
    key.description,
  ]);
  printTable(['HASH', 'CREATED', 'EXPIRES', 'DESCRIPTION'], rows);
}

export async function deleteApiKey(server: Server, keyHash: string, json: boolean): Promise<void> {
  // A key given in its place must not end up in a URL, where proxies log it.
  if (!/^[\da-f]{64}$/i.test(keyHash)) throw new Error('name the key by its hash, as `shoal api-key list` shows it');
  const reply = await server.delete(`v1/auth/api-keys/${keyHash}`);
  if (json) printJson(reply);
  else print('The key is revoked.');
}
