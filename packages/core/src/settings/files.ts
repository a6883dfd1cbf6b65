import { integer, type Section } from './setting.js';

export interface FileSettings {
  converters: number | undefined;
}

export const FILE_SETTINGS: Section<FileSettings> = {
  converters: {
    variable: 'CONVERTERS',
    description: 'files that a coordinator converts at once, each in a process (default: one for each core, at most 4)',
    fallback: undefined,
    ...integer(1, 64),
  },
};
