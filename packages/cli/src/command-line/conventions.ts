import { SETTINGS } from '@shoal/core';
import type { Command } from 'commander';
import { readIdentity, type Credentials } from '../client/identity.js';
import { Server } from '../client/server.js';

const DEFAULT_SERVER = `http://${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`;

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** These may stand before or after a command's name. Each command declares them again, or `-q -sea` would be `-s`. */
interface GlobalOptions extends Credentials {
  server?: string;
  json?: boolean;
}

export const SERVER_FLAG = ['-s, --server <url>', `the server (default: SHOAL_SERVER, or ${DEFAULT_SERVER})`] as const;
export const API_KEY_FLAG = ['--api-key <key>', 'an API key; it wins over a token (default: SHOAL_API_KEY)'] as const;
export const TOKEN_FLAG = ['--token <token>', 'a token from `shoal login` (default: SHOAL_TOKEN)'] as const;
export const JSON_FLAG = ['-j, --json', 'print the result as JSON'] as const;

const GLOBAL_OPTIONS = new Set<string>(['server', 'apiKey', 'token', 'json'] satisfies (keyof GlobalOptions)[]);

/** A mistyped flag is quoted with its value, which may be a URL with a password, a key or a token. */
export function withoutSecrets(message: string): string {
  return message.replace(/(=|:\/\/).*@/s, '$1***@').replace(/\b(mddb_live_|eyJ)[\w.-]+/g, '***');
}

export function wantsJson(command: Command): boolean {
  return command.optsWithGlobals<GlobalOptions>().json ?? false;
}

export function serverOf(command: Command, preferred: keyof Credentials = 'apiKey'): Server {
  const options = command.optsWithGlobals<GlobalOptions>();
  const address = options.server ?? (process.env.SHOAL_SERVER || DEFAULT_SERVER);
  return new Server(address, readIdentity(options, process.env, preferred));
}

export function ownOptions<Options>(command: Command): Options {
  return Object.fromEntries(Object.entries(command.opts()).filter(([name]) => !GLOBAL_OPTIONS.has(name))) as Options;
}

export function clientCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .option(...SERVER_FLAG)
    .option(...API_KEY_FLAG)
    .option(...TOKEN_FLAG)
    .option(...JSON_FLAG);
}

export function localCommand(program: Command, name: string): Command {
  const refuseServer = (): void => {
    const { server, apiKey, token } = program.opts<GlobalOptions>();
    if (server !== undefined) throw new Error(`${name} works on this machine, and takes no --server`);
    if ((apiKey ?? token) !== undefined) throw new Error(`${name} works on this machine, and takes no key or token`);
  };
  return program
    .command(name)
    .option(...JSON_FLAG)
    .hook('preAction', refuseServer);
}

export function failUnless(ok: boolean): void {
  if (!ok) process.exitCode = 1;
}
