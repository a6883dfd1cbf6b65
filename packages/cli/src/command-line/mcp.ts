import { SETTINGS } from '@shoal/core';
import type { Command } from 'commander';
import { readIdentity, type Credentials } from '../client/identity.js';
import { clientCommand, examples } from './conventions.js';

export function addMcp(program: Command): void {
  clientCommand(program, 'mcp')
    .description('speak MCP on standard input and output, and pass it on to a running server')
    .option('--url <url>', 'its MCP endpoint (default: SHOAL_MCP_URL, or the one that --server reports)')
    .addHelpText('after', examples('shoal mcp', 'shoal mcp --url https://search.example.com/mcp --api-key "$KEY"'))
    .action(async (_options, command: Command) => {
      const options = command.optsWithGlobals<Credentials & { url?: string; server?: string }>();
      const { SHOAL_MCP_URL, SHOAL_SERVER } = process.env;
      const url = options.url ?? (options.server === undefined ? SHOAL_MCP_URL || undefined : undefined);
      const server = options.server ?? (SHOAL_SERVER || `${SETTINGS.host.fallback}:${SETTINGS.port.fallback}`);
      const { mcp } = await import('../commands/mcp.js');
      await mcp({ url, server }, readIdentity(options, process.env, 'apiKey'));
    });
}
