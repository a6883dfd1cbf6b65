import { oneOf, type Section } from './setting.js';

export const EMBEDDING_PROVIDERS = ['local', 'none'] as const;

export interface EmbeddingSettings {
  embeddingProvider: (typeof EMBEDDING_PROVIDERS)[number];
}

export const EMBEDDING_SETTINGS: Section<EmbeddingSettings> = {
  embeddingProvider: {
    variable: 'EMBEDDING_PROVIDER',
    description: 'who embeds documents and queries',
    fallback: 'local',
    usedBy: 'both',
    ...oneOf(EMBEDDING_PROVIDERS),
  },
};
