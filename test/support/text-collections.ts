/** Short ways to make collections on a server and search them by keyword. */
export function textCollections(server) {
  let collections = 0;

  /** Fills a new collection, and returns searches of it: for the reply, for keys, and for scores by key. */
  async function over(documents, collection = `text${++collections}`) {
    await server.fill(collection, documents);
    const reply = (query, options = {}) => server.ok('/v1/fts', { collection, query, algorithm: 'bm25', ...options });
    const results = async (query, options?) => (await reply(query, options)).results;
    const keys = async (query, options?) => (await results(query, options)).map(({ document }) => document.key);
    const scores = async (query, options?) =>
      Object.fromEntries(
        (await results(query, options)).map(({ document, score }) => [document.key, +score.toFixed(5)]),
      );
    return { collection, reply, results, keys, scores };
  }

  async function send(method, path, body?) {
    const response = await fetch(server.url + path, { method, body });
    return { status: response.status, body: await response.json() };
  }

  return { over, send };
}
