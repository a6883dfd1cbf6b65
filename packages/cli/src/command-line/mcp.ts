import type { Command } from 'commander';
import { clientCommand, connectionOf, examples, globalOptions } from './conventions.js';

export function addMcp(program: Command): void {
  clientCommand(program, 'mcp')
    .description('speak MCP on standard input and output, and pass it on to a running server')
    .option('--url <url>', 'its MCP endpoint (default: SHOAL_MCP_URL, or the one that --server reports)')
    .addHelpText('after', examples('shoal mcp', 'shoal mcp --url https://search.example.com/mcp --api-key KEY'))
    .action(async ({ url }: { url?: string }, command: Command) => {
      const usual = globalOptions(command).server === undefined ? process.env.SHOAL_MCP_URL || undefined : undefined;
      const { mcp } = await import('../commands/mcp.js');
      await mcp(connectionOf(command), url ?? usual);
    });
}
