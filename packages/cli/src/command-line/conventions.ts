import { SETTINGS } from '@shoal/core';
import type { Command } from 'commander';
import { Server } from '../client/server.js';

const DEFAULT_SERVER = `http://${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`;

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** These may stand before or after a command's name. Each command declares them again, or `-q -sea` would be `-s`. */
interface GlobalOptions {
  server?: string;
  json?: boolean;
}

export const SERVER_FLAG = ['-s, --server <url>', `the server (default: SHOAL_SERVER, or ${DEFAULT_SERVER})`] as const;
export const JSON_FLAG = ['-j, --json', 'print the result as JSON'] as const;

export function wantsJson(command: Command): boolean {
  return command.optsWithGlobals<GlobalOptions>().json ?? false;
}

export function serverOf(command: Command): Server {
  return new Server(command.optsWithGlobals<GlobalOptions>().server ?? (process.env.SHOAL_SERVER || DEFAULT_SERVER));
}

export function ownOptions<Options>(command: Command): Options {
  return Object.fromEntries(
    Object.entries(command.opts()).filter(([name]) => name !== 'server' && name !== 'json'),
  ) as Options;
}

export function clientCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .option(...SERVER_FLAG)
    .option(...JSON_FLAG);
}

export function localCommand(program: Command, name: string): Command {
  const refuseServer = (): void => {
    if (program.opts<GlobalOptions>().server !== undefined)
      throw new Error(`${name} works on this machine, and takes no --server`);
  };
  return program
    .command(name)
    .option(...JSON_FLAG)
    .hook('preAction', refuseServer);
}

export function failUnless(ok: boolean): void {
  if (!ok) process.exitCode = 1;
}
