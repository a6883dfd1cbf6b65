import { spawnSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PythonPeer } from '../python-peer.js';
import type { BenchDocument } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { installJars, installNode, installPython, peerFile } from './installation.js';
import { PeerProcess } from './peer-process.js';

/** What a peer is given at its start. Its commands name one of the lists of queries. */
export interface Work<Query = string> {
  documents: BenchDocument[];
  queries: Record<string, Query[]>;
}

type Place = Pick<SuiteContext, 'cache' | 'scratch'>;

/** A peer that has read its work. It ends with the suite's process, when its input closes. */
export class TextPeer {
  /** With its version. */
  readonly name: string;
  private readonly process: PeerProcess;
  private readonly index: string;
  private readonly documents: number;

  private constructor(name: string, process: PeerProcess, folder: string, documents: number) {
    this.name = name;
    this.process = process;
    this.index = join(folder, 'index');
    this.documents = documents;
  }

  /** `spawn` is given the paths of the `files`, in their order. */
  static async start(
    name: string,
    { scratch, documents, files }: { scratch: string; documents: BenchDocument[]; files: (string | Float32Array)[] },
    spawn: (paths: string[]) => PeerProcess,
  ): Promise<TextPeer> {
    const folder = await mkdtemp(join(scratch, `${name}-`));
    const paths = files.map((_, place) => join(folder, `work-${place}`));
    await Promise.all(paths.map((path, place) => writeFile(path, files[place])));
    const process = spawn(paths);
    return new TextPeer(`${name} ${await process.ask<string>('version')}`, process, folder, documents.length);
  }

  /** Indexes the documents afresh, and returns how many a second, until all can be found. */
  async ingest(): Promise<number> {
    await rm(this.index, { recursive: true, force: true });
    const { seconds, documents } = await this.ask<{ seconds: number; documents: number }>(`ingest ${this.index}`);
    if (documents !== this.documents) throw new Error(`${this.name} holds ${documents} of ${this.documents} documents`);
    return documents / seconds;
  }

  ask<T>(command: string): Promise<T> {
    return this.process.ask(command);
  }
}

export async function startTantivy({ cache, scratch }: Place, work: Work): Promise<TextPeer> {
  const python = installPython(cache, 'tantivy');
  const given = { scratch, ...work, files: [JSON.stringify(work)] };
  return await TextPeer.start('tantivy', given, (paths) => new PythonPeer(python, 'tantivy_peer.py', paths));
}

/** The newest Lucene that the JDK in JAVA_HOME, or else on the PATH, can run. */
export async function startLucene({ cache, scratch }: Place, { documents, queries }: Work): Promise<TextPeer> {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  const release = Number(/\d+/.exec(spawnSync(java, ['--version'], { encoding: 'utf8' }).stdout ?? '')?.[0] ?? 0);
  if (release < 17) throw new Error(`Lucene needs a JDK of release 17 or later, and ${java} is missing or older`);
  const classPath = installJars(cache, release >= 21 ? 'lucene-10' : 'lucene-9');
  const simd = release >= 21 ? ['--add-modules=jdk.incubator.vector', '--enable-native-access=ALL-UNNAMED'] : [];
  const args = [...simd, '-XX:+UseParallelGC', '--class-path', classPath, peerFile('LucenePeer.java')];
  const files = [
    documents.flatMap(({ key, content }) => [key, content.replaceAll('\0', ' ')]),
    Object.entries(queries).flatMap(([kind, list]) => list.flatMap((query) => [kind, query])),
  ].map((fields) => fields.join('\0'));
  const given = { scratch, documents, files };
  return await TextPeer.start('Lucene', given, (paths) => new PeerProcess('Lucene', java, [...args, ...paths]));
}

/** `vectors` holds one for each document. */
export async function startLanceDb(
  { cache, scratch }: Place,
  work: Work<unknown>,
  vectors?: Float32Array,
): Promise<TextPeer> {
  const args = [peerFile('lancedb_peer.js'), installNode(cache, 'lancedb')];
  const given = { scratch, ...work, files: [JSON.stringify(work), ...(vectors ? [vectors] : [])] };
  // It would log a warning for every hybrid search that names its columns.
  const quiet = { LANCEDB_LOG: 'error' };
  return await TextPeer.start(
    'LanceDB',
    given,
    (paths) => new PeerProcess('LanceDB', process.execPath, [...args, ...paths], quiet),
  );
}

export async function startMiniSearch({ cache, scratch }: Place, work: Work): Promise<TextPeer> {
  // Its index is on the heap, which has room here so that collecting garbage does not slow it.
  const args = ['--max-old-space-size=8192', peerFile('minisearch_peer.js'), installNode(cache, 'minisearch')];
  const given = { scratch, ...work, files: [JSON.stringify(work)] };
  return await TextPeer.start(
    'MiniSearch',
    given,
    (paths) => new PeerProcess('MiniSearch', process.execPath, [...args, ...paths]),
  );
}
