import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Logger, messageOf } from '@shoal/core';
import { createEmbedder, findModel, LOCAL_MODEL } from '@shoal/embed';
import { createSetupContext, type SetupContext } from '../setup/context.js';
import { findFaiss, testFaiss } from '../setup/faiss/index.js';
import { findNatsServer, natsVersion } from '../setup/nats-server.js';
import { ONNXRUNTIME_VERSION, onnxruntimeFolder, testOnnxruntime } from '../setup/onnxruntime.js';
import { modelCache } from '../setup/parts.js';
import { NatsProgram } from '../supervisor/nats-program.js';
import { Supervised } from '../supervisor/supervised.js';
import { note } from '../terminal.js';
import { reportParts } from './part-report.js';

/** Runs each part. It fetches and builds nothing, and writes only to a temporary folder. */
export function doctor(localModel: boolean, json: boolean): Promise<boolean> {
  const context = createSetupContext(note);
  let runtime: string | undefined;
  const checkRuntime = async (): Promise<string> => {
    runtime = await tested(onnxruntimeFolder(context), testOnnxruntime);
    return `${ONNXRUNTIME_VERSION} loads (${runtime})`;
  };
  return reportParts(
    {
      'nats-server': () => checkNats(context),
      faiss: async () => `builds and searches indexes (${await tested(findFaiss(context), testFaiss)})`,
      onnxruntime: localModel ? checkRuntime : undefined,
      model: localModel ? () => checkModel(modelCache(context), runtime) : undefined,
    },
    json,
  );
}

async function tested(path: string | undefined, test: (path: string) => Promise<unknown>): Promise<string> {
  if (!path) throw new Error('not set up: run `shoal setup`');
  await test(path).catch((error: unknown) => {
    throw new Error(`does not work (${messageOf(error)}): remove ${path} and run \`shoal setup\``);
  });
  return path;
}

async function checkNats(context: SetupContext): Promise<string> {
  const binary = await tested(await findNatsServer(context), natsVersion);
  const folder = await mkdtemp(join(tmpdir(), 'shoal-doctor-'));
  const logger: Logger = { info: note, warn: note, error: note };
  const server = new Supervised(new NatsProgram(binary, folder, logger), logger, new AbortController().signal);
  try {
    await server.start();
    return `${await natsVersion(binary)} starts with JetStream (${binary})`;
  } finally {
    await server.stop();
    await rm(folder, { recursive: true, force: true });
  }
}

async function checkModel(cache: string, runtime: string | undefined): Promise<string> {
  const files = await findModel(cache);
  if (!files) throw new Error('not fetched, or damaged: run `shoal setup`');
  if (!runtime) throw new Error('fetched, but it cannot run without onnxruntime');
  const native = { faiss: { missing: 'not needed' }, onnxruntime: { path: runtime }, modelCache: cache };
  const embedder = createEmbedder({ provider: 'local', native, threads: 1 });
  try {
    const vectors = await embedder.embed(['a small boat', 'a little ship', 'income tax']);
    const { name, dimensions } = LOCAL_MODEL;
    const likeFirst = (row: number): number =>
      vectors.subarray(0, dimensions).reduce((sum, x, d) => sum + x * vectors[row * dimensions + d], 0);
    if (!(likeFirst(1) > likeFirst(2))) throw new Error(`${name} runs, but its vectors make no sense on this machine`);
    return `${name} embeds text (${files.weights})`;
  } finally {
    await embedder.close();
  }
}
