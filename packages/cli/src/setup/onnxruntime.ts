import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf } from '@shoal/core';
import type { SetupContext } from './context.js';
import { findPackage } from './packages.js';
import { runProgram } from './run-program.js';

const NAME = 'onnxruntime-node';
export const ONNXRUNTIME_VERSION = '1.31.1';

const SELF_TEST = `
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const backends = require(process.argv[1]).listSupportedBackends();
  if (!backends.some(({ name }) => name === 'cpu')) throw new Error('it has no CPU backend');`;

/** In a process of its own, since a binary that does not suit the machine may crash rather than throw. */
export async function testOnnxruntime(folder: string): Promise<void> {
  await runProgram(process.execPath, ['-e', SELF_TEST, folder], { seconds: 60 });
}

function passedStamp(cache: string, folder: string): string {
  const copy = createHash('sha256').update(`${folder} ${process.platform} ${process.arch}`).digest('hex').slice(0, 16);
  return join(cache, 'tested', `${NAME}-${ONNXRUNTIME_VERSION}-${copy}`);
}

/** The package, whether or not it has passed its self-test. */
export function onnxruntimeFolder(context: SetupContext): string | undefined {
  return findPackage(context.cache, NAME, ONNXRUNTIME_VERSION);
}

export function findOnnxruntime(context: SetupContext): string | undefined {
  const folder = onnxruntimeFolder(context);
  return folder && existsSync(passedStamp(context.cache, folder)) ? folder : undefined;
}

/** The package holds its CPU binaries. Its install script, which is never run, only adds CUDA. */
export async function prepareOnnxruntime(context: SetupContext): Promise<string> {
  try {
    const folder = await context.package(NAME, ONNXRUNTIME_VERSION);
    await testOnnxruntime(folder);
    const stamp = passedStamp(context.cache, folder);
    await mkdir(dirname(stamp), { recursive: true });
    await writeFile(stamp, `${folder}\n`);
    return folder;
  } catch (error) {
    throw new Error(
      `onnxruntime is missing: ${messageOf(error)}. It needs the npm registry once, and Linux with glibc or macOS ` +
        'on ARM. Run `shoal setup` to try again, or set SHOAL_EMBEDDING_PROVIDER=none to do without embeddings',
      { cause: error },
    );
  }
}
