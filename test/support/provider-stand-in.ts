import { once } from 'node:events';
import { createServer } from 'node:http';
import { crc32 } from 'node:zlib';

export const KEY = 'sk-stand-in-0123456789';

/** By model: its own dimensions, the others that it offers, its window, and the tokens of one request. */
const MODELS = {
  openai: {
    'text-embedding-3-small': { dimensions: 1536, shortens: () => true, window: 8192, request: 300_000 },
    'text-embedding-3-large': { dimensions: 3072, shortens: () => true, window: 8192, request: 300_000 },
    'text-embedding-ada-002': { dimensions: 1536, window: 8192, request: 300_000 },
  },
  voyage: {
    'voyage-3': { dimensions: 1024, window: 32_000, request: 320_000 },
    'voyage-3-large': {
      dimensions: 1024,
      shortens: (n) => [256, 512, 1024, 2048].includes(n),
      window: 32_000,
      request: 120_000,
    },
  },
  ollama: {
    'nomic-embed-text': { dimensions: 768, shortens: () => true, window: 2048, request: Infinity },
    'all-minilm': { dimensions: 384, shortens: () => true, window: 256, request: Infinity },
  },
};

const PATHS = { '/openai/v1/embeddings': 'openai', '/voyage/v1/embeddings': 'voyage', '/ollama/api/embed': 'ollama' };
const FIELDS = {
  openai: ['model', 'input', 'dimensions', 'encoding_format', 'user'],
  voyage: ['model', 'input', 'input_type', 'truncation', 'output_dimension', 'output_dtype', 'encoding_format'],
  ollama: ['model', 'input', 'truncate', 'dimensions', 'options', 'keep_alive'],
};
const MOST_INPUTS = { openai: 2048, voyage: 1000, ollama: Infinity };

/** A token for each short piece of a word, and for each byte of anything else, which is the worst case. */
function tokensOf(text) {
  const rest = text.replace(/[a-z]{1,4} ?/gi, '.');
  return Buffer.byteLength(rest);
}

/** Texts that share words are near. Two models' vectors have nothing in common. It is not of unit length. */
export function vectorOf(model, text, dimensions) {
  const vector = new Float32Array(dimensions);
  const words = text
    .replace(/^search_(query|document): /, '')
    .toLowerCase()
    .match(/\p{L}+|\d+/gu) ?? [''];
  for (const word of words) {
    for (const salt of ['a', 'bb', 'ccc']) {
      const hash = Math.imul(crc32(`${model} ${word} ${salt}`), 0x9e3779b1) >>> 0;
      vector[(hash >>> 8) % dimensions] += hash >>> 31 ? 1 : -1.25;
    }
  }
  return vector;
}

export function errorBody(provider, message) {
  if (provider === 'openai') return { error: { message, type: 'invalid_request_error', param: null, code: null } };
  return provider === 'voyage' ? { detail: message } : { error: message };
}

/** The status and message of a request that breaks one of the provider's documented rules. */
function breach(provider, body, authorization) {
  if (provider !== 'ollama' && authorization !== `Bearer ${KEY}`) {
    return [401, `Incorrect API key provided: ${authorization?.slice(7)}`];
  }
  const unknown = Object.keys(body).find((field) => !FIELDS[provider].includes(field));
  if (unknown) return [400, `Unrecognized request argument supplied: ${unknown}`];
  const model = MODELS[provider][body.model];
  if (!model) return [provider === 'voyage' ? 400 : 404, `model "${body.model}" not found`];
  const dimensions = body.dimensions ?? body.output_dimension;
  if (dimensions && !model.shortens?.(dimensions)) return [400, 'This model does not support specifying dimensions.'];
  if (![undefined, 'query', 'document'].includes(body.input_type)) return [400, 'input_type is not valid'];
  const { input } = body;
  if (input.length === 0 || input.length > MOST_INPUTS[provider])
    return [400, `The batch size limit is ${MOST_INPUTS[provider]}.`];
  if (input.some((text) => text === '' || !text.isWellFormed())) return [400, "'$.input' is invalid."];
  const tokens = input.map(tokensOf);
  const truncates = provider !== 'openai' && (body.truncation ?? body.truncate ?? true);
  const long = truncates ? -1 : tokens.findIndex((count) => count > model.window);
  if (long >= 0) {
    const messages = {
      openai: `This model's maximum context length is ${model.window} tokens, however you requested ${tokens[long]} tokens.`,
      voyage: `The example at index ${long} has too many tokens for the model context window.`,
      ollama: 'the input length exceeds the context length',
    };
    return [400, messages[provider]];
  }
  const total = tokens.reduce((sum, count) => sum + count, 0);
  if (total > model.request) return [400, `Requested ${total} tokens, max ${model.request} tokens per request`];
}

function success(provider, body) {
  const dimensions = body.dimensions ?? body.output_dimension ?? MODELS[provider][body.model].dimensions;
  const vectors = body.input.map((text) => vectorOf(body.model, text, dimensions));
  if (provider === 'ollama') return { model: body.model, embeddings: vectors.map((vector) => [...vector]) };
  const show = (vector) =>
    body.encoding_format === 'base64' ? Buffer.from(vector.buffer).toString('base64') : [...vector];
  const data = vectors.map((vector, index) => ({ object: 'embedding', index, embedding: show(vector) }));
  return { object: 'list', data: data.reverse(), model: body.model };
}

/**
 * OpenAI, Voyage and Ollama on one loopback port, with the limits and errors that each documents. Rows come last first.
 * `meddle(request, reply)` may return another `{ status, headers, body }`, or a promise of one.
 */
export class ProviderStandIn {
  requests = [];
  meddle;
  port = 0;

  static async start(t) {
    const standIn = new ProviderStandIn();
    const server = createServer((request, response) => void standIn.answer(request, response));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    standIn.port = server.address().port;
    t.teardown(() => server.close().closeAllConnections());
    return standIn;
  }

  url(provider) {
    return `http://127.0.0.1:${this.port}/${provider}${provider === 'ollama' ? '' : '/v1'}`;
  }

  /** The fields of an embedding config. */
  config(provider, model, more = {}) {
    return {
      name: model,
      provider,
      model,
      apiUrl: this.url(provider),
      apiKey: provider === 'ollama' ? undefined : KEY,
      ...more,
    };
  }

  async answer(incoming, response) {
    const provider = PATHS[incoming.url];
    if (!provider) return response.writeHead(404).end('404 page not found');
    const body = JSON.parse(Buffer.concat(await incoming.toArray().catch(() => [Buffer.from('{}')])).toString());
    const [status, message] = breach(provider, body, incoming.headers.authorization) ?? [200];
    const reply = { status, body: message ? errorBody(provider, message) : success(provider, body) };
    const request = { provider, ...body, status };
    this.requests.push(request);
    const final = (await this.meddle?.(request, reply)) ?? reply;
    request.status = final.status;
    if (final.status === 0) return response.destroy();
    response.writeHead(final.status, { 'content-type': 'application/json', ...final.headers });
    response.end(typeof final.body === 'string' ? final.body : JSON.stringify(final.body));
  }
}
