import { MODEL_PROVIDERS } from '../embedding-models.js';
import { LIMITS } from '../limits.js';
import { integer, oneOf, someText, type Parser, type Section } from './setting.js';

const EMBEDDING_PROVIDERS = [...MODEL_PROVIDERS, 'none'] as const;

export interface EmbeddingSettings {
  embeddingProvider: (typeof EMBEDDING_PROVIDERS)[number];
  /** Undefined, like the next three: the provider's own. */
  embeddingModel: string | undefined;
  embeddingDimensions: number | undefined;
  embeddingApiUrl: string | undefined;
  embeddingApiKey: string | undefined;
  embeddingTimeoutMs: number;
  embeddingCacheMb: number;
}

/** It is shown to admins, so it may have no part that could hold a secret. */
export const providerUrl: Parser<string> = {
  parse(value) {
    if (!/^https?:\/\//i.test(value) || !URL.canParse(value)) return undefined;
    const { username, password, search, hash, origin, pathname } = new URL(value);
    return username || password || search || hash ? undefined : origin + pathname.replace(/\/+$/, '');
  },
  expects: 'an http or https address with no user, password or query',
};

/** It goes into a header, and the error for a malformed header would quote it. */
export const providerKey: Parser<string> = {
  parse: (value) => (/^[!-~]{1,4096}$/.test(value.trim()) ? value.trim() : undefined),
  expects: 'printable ASCII without spaces',
};

export const EMBEDDING_SETTINGS: Section<EmbeddingSettings> = {
  embeddingProvider: {
    variable: 'EMBEDDING_PROVIDER',
    description: 'who embeds documents and queries, unless a stored config is the default',
    fallback: 'local',
    usedBy: 'both',
    ...oneOf(EMBEDDING_PROVIDERS),
  },
  embeddingModel: {
    variable: 'EMBEDDING_MODEL',
    description: "the provider's model; for local, a name on huggingface.co or a folder (default: by provider)",
    fallback: undefined,
    usedBy: 'both',
    ...someText,
  },
  embeddingDimensions: {
    variable: 'EMBEDDING_DIMENSIONS',
    description: "the length of its vectors (default: the model's own)",
    fallback: undefined,
    usedBy: 'both',
    ...integer(1, LIMITS.dimensions),
  },
  embeddingApiUrl: {
    variable: 'EMBEDDING_API_URL',
    description: "the provider's address (default: its usual one)",
    fallback: undefined,
    usedBy: 'both',
    ...providerUrl,
  },
  embeddingApiKey: {
    variable: 'EMBEDDING_API_KEY',
    description: "the provider's key",
    fallback: undefined,
    usedBy: 'both',
    secret: true,
    ...providerKey,
  },
  embeddingTimeoutMs: {
    variable: 'EMBEDDING_TIMEOUT_MS',
    description: 'how long to wait for one reply of a provider; a query waits 10 s at most',
    fallback: 60_000,
    usedBy: 'both',
    ...integer(1, 300_000),
  },
  embeddingCacheMb: {
    variable: 'EMBEDDING_CACHE_MB',
    description: "the memory for each coordinator's cache of query embeddings",
    fallback: 32,
    ...integer(0, 16_384),
  },
};
