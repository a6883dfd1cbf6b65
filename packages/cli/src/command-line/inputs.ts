import { Argument, Option, type Command } from 'commander';
import { readJsonObject } from '../client/input.js';
import { integer, metaFilter, wholeNumber } from './flag-values.js';

/** An argument or a flag. It declares itself on a command, and returns how to read it once that is parsed. */
export type Input<Value> = (command: Command) => () => Value | Promise<Value>;

type Parser<Value> = (text: string, earlier?: Value) => Value;

/** `syntax` is `<name>`, or `[name]` if it may be left out, with `...` for several. */
export function argument<Value = string>(syntax: string, description: string): Input<NoInfer<Value>> {
  return (command) => {
    const place = command.registeredArguments.length;
    command.addArgument(new Argument(syntax, description));
    return () => command.processedArgs[place] as Value;
  };
}

function declared<Value>(create: () => Option): Input<Value> {
  return (command) => {
    const option = create();
    command.addOption(option);
    return () => command.getOptionValue(option.attributeName()) as Value;
  };
}

export function flag<Value = string>(
  syntax: string,
  description: string,
  parse?: Parser<Value>,
  fallback?: Value,
): Input<NoInfer<Value> | undefined> {
  return declared(() => {
    const option = new Option(syntax, description).default(fallback);
    return parse ? option.argParser(parse) : option;
  });
}

export function requiredFlag<Value = string>(
  syntax: string,
  description: string,
  parse?: Parser<Value>,
): Input<NoInfer<Value>> {
  return declared(() => {
    const option = new Option(syntax, description).makeOptionMandatory();
    return parse ? option.argParser(parse) : option;
  });
}

export function toggle(syntax: string, description: string): Input<boolean | undefined> {
  return flag<boolean>(syntax, description);
}

export function mapped<From, To>(input: Input<From>, map: (value: From) => To | Promise<To>): Input<To> {
  return (command) => {
    const read = input(command);
    return async () => map(await read());
  };
}

/** A value that is needed, and may be given as an argument or by a flag. */
export function argumentOrFlag(name: string, syntax: string, description: string): Input<string> {
  return (command) => {
    const readers = [
      argument<string | undefined>(`[${name}]`, description)(command),
      flag(syntax, `in place of the argument ${name}`)(command),
    ];
    return async () => {
      const given = (await Promise.all(readers.map(async (read) => read()))).filter((value) => value !== undefined);
      if (given.length === 1) return given[0];
      throw new Error(`give the ${name} once: as an argument, or with ${/--[\w-]+/.exec(syntax)?.[0]}`);
    };
  };
}

export const AS_JSON = 'as JSON, @FILE, or - for standard input';

export function jsonObject(input: Input<string | undefined>, what: string): Input<Record<string, unknown> | undefined> {
  return mapped(input, (given) => (given === undefined ? undefined : readJsonObject(given, what)));
}

export const COLLECTION = argument('<collection>', 'the collection, or an alias of it');
export const LANG = argument('<lang>', 'the language, such as en or en_US');
export const DOCUMENT = { collection: COLLECTION, key: argument('<key>', "the document's key"), lang: LANG };
export const META = flag('-m, --meta <pairs>', 'metadata, as key=value1|value2,key2=value', metaFilter);
export const FILTER = flag('-f, --filter <pairs>', 'metadata to match, as key=value1|value2,key2=value', metaFilter);
export const TTL = flag('--ttl <seconds>', 'how long until it expires; 0 is never', integer);
export const IF_VERSION = flag('--if-version <n>', 'fail unless the document has this version', wholeNumber);
export const OFFSET = flag('-o, --offset <n>', 'how many to skip', integer);
export const CONTENT = toggle('-c, --include-content', "print each document's text");
export const PARTIAL = toggle('--allow-partial', 'answer even if a shard has no copy left');

export function limit(fallback: number): Input<number | undefined> {
  return flag('-l, --limit <n>', 'how many to show', integer, fallback);
}
