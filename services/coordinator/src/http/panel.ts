import { createHash } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { ShoalError, type Settings } from '@shoal/core';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Entrance } from './entrance.js';

const PAGE = 'index.html';

const MEDIA_TYPES = new Map([
  ['.html', 'text/html'],
  ['.js', 'text/javascript'],
  ['.css', 'text/css'],
  ['.svg', 'image/svg+xml'],
  ['.xml', 'application/xml'],
]);

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // No string can become markup or code, whatever the panel's own script does with it.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  // Over plain HTTP, the Referer is how WebGuard knows the panel's own GETs.
  'referrer-policy': 'same-origin',
  'cache-control': 'no-cache',
  vary: 'Origin, Accept-Encoding',
};

interface PanelFile {
  plain: Buffer;
  packed: Buffer;
  etag: string;
}

async function readPanel({ authEnabled }: Settings): Promise<Map<string, PanelFile>> {
  const folder = join(dirname(createRequire(import.meta.url).resolve('@shoal/panel/package.json')), 'dist');
  const files = new Map<string, PanelFile>();
  for (const name of new Set([PAGE, ...(await readdir(folder))])) {
    let plain = await readFile(join(folder, name));
    // So the page asks for a login without a refused request first.
    if (name === PAGE) plain = Buffer.from(String(plain).replace('data-auth="off"', `data-auth="${authEnabled}"`));
    const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
    files.set(name, { plain, packed: await promisify(gzip)(plain), etag });
  }
  return files;
}

/** The panel's files hold no data, so they are public. They are read at the first request, and then kept. */
export function servePanel(server: FastifyInstance, entrance: Entrance, settings: Settings): void {
  let files: Promise<Map<string, PanelFile>> | undefined;

  const send = async (
    request: FastifyRequest<{ Params: { name?: string } }>,
    reply: FastifyReply,
  ): Promise<unknown> => {
    entrance.checkOrigin(request, reply);
    files ??= readPanel(settings).catch((cause: NodeJS.ErrnoException) => {
      files = undefined;
      if (cause.code !== 'ENOENT' && cause.code !== 'MODULE_NOT_FOUND') throw cause;
      throw new ShoalError('notFound', 'the panel has not been built: run npm run build', { cause });
    });
    const { name = PAGE } = request.params;
    const file = (await files).get(name);
    if (!file) throw new ShoalError('notFound', `the panel has no file ${name.slice(0, 200)}`);

    reply.headers({ ...HEADERS, etag: file.etag });
    if (request.headers['if-none-match'] === file.etag) return reply.code(304).send();
    reply.type(`${MEDIA_TYPES.get(extname(name)) ?? 'text/plain'}; charset=utf-8`);
    if (!/\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(request.headers['accept-encoding'] ?? '')) return file.plain;
    reply.header('content-encoding', 'gzip');
    return file.packed;
  };

  for (const url of ['/', '/panel/:name']) server.route({ url, method: ['GET', 'HEAD'], handler: send });
}
