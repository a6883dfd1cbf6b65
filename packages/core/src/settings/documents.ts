import { duration, integer, onOrOff, type Section, type Switch } from './setting.js';

export interface CompressionSettings {
  compressionEnabled: Switch;
  compressionSmallThreshold: number;
  compressionMediumThreshold: number;
}

export interface DocumentSettings extends CompressionSettings {
  /** In seconds. */
  changesRetention: number;
}

export const DOCUMENT_SETTINGS: Section<DocumentSettings> = {
  compressionEnabled: {
    variable: 'COMPRESSION_ENABLED',
    description: 'whether contents are compressed when they are stored',
    fallback: 'on',
    usedBy: 'workers',
    ...onOrOff,
  },
  compressionSmallThreshold: {
    variable: 'COMPRESSION_SMALL_THRESHOLD',
    description: 'the bytes of content from which Snappy is used',
    fallback: 1024,
    usedBy: 'workers',
    ...integer(0, 2 ** 31),
  },
  compressionMediumThreshold: {
    variable: 'COMPRESSION_MEDIUM_THRESHOLD',
    description: 'the bytes of content from which Zstd is used',
    fallback: 10_240,
    usedBy: 'workers',
    ...integer(0, 2 ** 31),
  },
  changesRetention: {
    variable: 'CHANGES_RETENTION',
    description: 'for how long the change feed remembers a removal',
    fallback: 7 * 86_400,
    usedBy: 'both',
    ...duration,
  },
};
