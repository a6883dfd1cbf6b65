import type { Command } from 'commander';
import { oneLine, print, printData, printFields } from '../terminal.js';
import { clientCommand } from './conventions.js';
import { addOperation } from './operation-command.js';

export function addSystemCommands(program: Command): void {
  addOperation(program, {
    name: 'health',
    summary: 'end with 0 if the server can answer',
    examples: ['-s search.example.com:11023'],
    operation: 'health',
    show: ({ status, error }) => print(oneLine(error ? `${status}: ${error}` : status)),
    succeeded: ({ status }) => status === 'healthy',
  });
  addOperation(program, {
    name: 'info',
    summary: "show the coordinator's version, machine and load",
    examples: [''],
    operation: 'systemInfo',
    show: printFields,
  });
  addOperation(program, {
    name: 'config',
    summary: "show the server's settings",
    examples: [''],
    operation: 'describeConfig',
    show: printFields,
  });
  addOperation(program, {
    name: 'metrics',
    summary: 'print the metrics, as Prometheus reads them',
    examples: ['| grep lag'],
    operation: 'metrics',
    show: printData,
  });
}

/** These two of mddb-cli's commands get a reason, where another name would get a guess at what was meant. */
export function addGraphqlRefusals(program: Command): void {
  for (const name of ['graphql', 'playground']) {
    clientCommand(program, name, { hidden: true })
      .allowUnknownOption()
      .allowExcessArguments()
      .action(() => {
        throw new Error("Shoal has no GraphQL: open the server's address in a browser for its panel");
      });
  }
}
