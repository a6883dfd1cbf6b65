import type { ShoalClient } from '@shoal/client';
import { SETTINGS } from '@shoal/core';
import { Option, type Command, type CommandOptions } from 'commander';
import { connect, type Connection } from '../client/connection.js';
import { readIdentity, type Credentials } from '../client/identity.js';
import { list } from './flag-values.js';

const DEFAULT_SERVER = `http://${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`;

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** These may stand before or after a command's name. Each command declares them again, or `-q -sea` would be `-s`. */
interface GlobalOptions extends Credentials {
  server?: string;
  json?: boolean;
  verbose?: boolean;
}

export const GLOBAL_FLAGS: Record<keyof GlobalOptions, [flags: string, description: string]> = {
  server: ['-s, --server <url>', `the server, or several with commas (default: SHOAL_SERVER, or ${DEFAULT_SERVER})`],
  json: ['-j, --json', "print the server's reply unchanged"],
  verbose: ['-v, --verbose', 'show each request and its status, on standard error'],
  apiKey: ['--api-key <key>', 'an API key; it wins over a token (default: SHOAL_API_KEY)'],
  token: ['--token <token>', 'a token from `shoal login` (default: SHOAL_TOKEN)'],
};

/** A mistyped flag is quoted with its value, which may be a URL with a password, a key or a token. */
export function withoutSecrets(message: string): string {
  return message.replace(/(=|:\/\/).*@/s, '$1***@').replace(/\b(mddb_live_|eyJ)[\w.-]+/g, '***');
}

/** The last of a flag wins, so that one after the command overrides one in a shell's alias. */
export function globalOptions(command: Command): GlobalOptions {
  return { ...(command.parent && globalOptions(command.parent)), ...command.opts<GlobalOptions>() };
}

export function wantsJson(command: Command): boolean {
  return globalOptions(command).json ?? false;
}

export function connectionOf(command: Command, preferred: keyof Credentials = 'apiKey'): Connection {
  const options = globalOptions(command);
  const url = list(options.server ?? (process.env.SHOAL_SERVER || DEFAULT_SERVER));
  return { url, ...readIdentity(options, process.env, preferred) };
}

export function serverOf(command: Command, preferred?: keyof Credentials): ShoalClient {
  return connect(connectionOf(command, preferred));
}

export function ownOptions<Options>(command: Command): Options {
  return Object.fromEntries(Object.entries(command.opts()).filter(([name]) => !(name in GLOBAL_FLAGS))) as Options;
}

export function clientCommand(program: Command, name: string, options?: CommandOptions): Command {
  const command = program.command(name, options);
  for (const flag of Object.values(GLOBAL_FLAGS)) command.addOption(new Option(...flag).hideHelp());
  return command.addHelpText('after', '\nAlso --server, --json, --verbose, --api-key and --token: see `shoal --help`.');
}

export function localCommand(program: Command, name: string): Command {
  const refuseServer = (): void => {
    const { server, apiKey, token } = program.opts<GlobalOptions>();
    if (server !== undefined) throw new Error(`${name} works on this machine, and takes no --server`);
    if ((apiKey ?? token) !== undefined) throw new Error(`${name} works on this machine, and takes no key or token`);
  };
  return program.command(name).option(GLOBAL_FLAGS.json[0], 'print the result as JSON').hook('preAction', refuseServer);
}

export function failUnless(ok: boolean): void {
  if (!ok) process.exitCode = 1;
}
