import { Command, type ParseOptionsResult } from 'commander';

const BOOLEANS = new Map([
  ...['1', 't', 'T', 'true', 'True', 'TRUE'].map((word) => [word, true] as const),
  ...['0', 'f', 'F', 'false', 'False', 'FALSE'].map((word) => [word, false] as const),
]);

/** Also takes `-l=5` and `--asc=false`, which Go's flags allow and scripts for mddb-cli may therefore hold. */
export class ShoalCommand extends Command {
  override createCommand(name?: string): Command {
    return new ShoalCommand(name);
  }

  override parseOptions(args: string[]): ParseOptionsResult {
    const rest = [...args];
    const rewritten: string[] = [];
    for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
      // What follows a subcommand's name is that command's to read.
      if (word === '--' || (this.commands.length > 0 && !word.startsWith('-'))) {
        rewritten.push(word);
        break;
      }
      const [, name = word, value] = /^(-[^=]+)=(.*)$/s.exec(word) ?? ([] as (string | undefined)[]);
      const option = this.options.find(({ short, long }) => name === short || name === long);
      if (option?.required) rewritten.push(name, ...(value === undefined ? rest.splice(0, 1) : [value]));
      else if (!option || value === undefined || !BOOLEANS.has(value)) rewritten.push(word);
      else if (BOOLEANS.get(value)) rewritten.push(name);
    }
    return super.parseOptions([...rewritten, ...rest]);
  }
}
