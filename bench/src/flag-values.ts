import { InvalidArgumentError, Option } from 'commander';

export function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}

/** A flag that takes a whole number above 0. */
export function countFlag(flags: string, description: string, standard?: number): Option {
  return new Option(flags, description).argParser(positive).default(standard);
}
