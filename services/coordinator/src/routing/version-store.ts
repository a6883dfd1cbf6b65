import { newId } from '@shoal/bus';
import { ShoalError, bytesToFloats, floatsToBytes, localId, seal, shardOf, unseal } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import type { WritePath } from '../cluster/write-path.js';
import type { Collections } from '../control/collections.js';
import { QUERY_MS } from '../search/query.js';
import { collectionOfVersion, versionInCollection, versionsInUse } from './router-catalog.js';
import type { RouterDefinition, RouterVectors, RouterVersion } from './router.js';

type Section = keyof RouterVersion['parts'];

/** In base64, a part fits one message of the log. */
const PART_BYTES = 288 * 1024;
const PARTS_AT_ONCE = 8;
const LANG = 'none';
/** Writing a version takes seconds, so one that is this old and unused was left by a coordinator that died. */
const ABANDONED_MS = 60 * 60 * 1000;

export interface StoreSurroundings {
  cluster: Cluster;
  collections: Collections;
  reads: ReadPath;
  writes: WritePath;
}

/**
 * Keeps each version of a router in a hidden collection of its own, cut into documents that are neither indexed nor
 * embedded. So it is replicated, repaired, verified and backed up as any collection is.
 */
export class VersionStore {
  private readonly surroundings: StoreSurroundings;

  constructor(surroundings: StoreSurroundings) {
    this.surroundings = surroundings;
  }

  async write(definition: RouterDefinition, vectors: RouterVectors): Promise<Pick<RouterVersion, 'id' | 'parts'>> {
    const { cluster, collections } = this.surroundings;
    const id = `${Date.now()}-${newId()}`;
    const collection = await collections.ensure(collectionOfVersion(id), { shards: 1 });
    try {
      const floats = [vectors.examples, vectors.classifier].map(floatsToBytes);
      const parts = {
        definition: await this.writeSection(collection.name, 'definition', definition),
        vectors: await this.writeSection(collection.name, 'vectors', floats),
      };
      // A write to a collection that has been dropped makes a new one, which lacks the earlier parts.
      await cluster.catalog.sync();
      if (cluster.catalog.collection(collection.name)?.id === collection.id) return { id, parts };
      throw new ShoalError('unavailable', 'a backup was restored while the router was being stored: send it again');
    } catch (error) {
      await this.dropUnused(id);
      throw error;
    }
  }

  /** Reads reject with 'stale' when the version has been replaced. */
  definition(version: RouterVersion): Promise<RouterDefinition> {
    return this.readSection(version, 'definition');
  }

  async vectors(version: RouterVersion): Promise<RouterVectors> {
    const [examples, classifier] = (await this.readSection<Uint8Array[]>(version, 'vectors')).map(bytesToFloats);
    return { examples, classifier };
  }

  /** Never fails: what it cannot drop now is swept later. */
  async dropUnused(id: string): Promise<void> {
    const { cluster, collections } = this.surroundings;
    const { catalog } = cluster;
    const drop = async (): Promise<void> => {
      await catalog.sync();
      const collection = catalog.collection(collectionOfVersion(id));
      // A restore brings its collections before the routers that use them.
      if (collection && !catalog.restore() && !versionsInUse(catalog).has(id)) await collections.drop(collection);
    };
    await drop().catch(() => undefined);
  }

  async sweep(now: number): Promise<void> {
    const { catalog } = this.surroundings.cluster;
    const inUse = versionsInUse(catalog);
    for (const id of catalog.collections().flatMap(({ name }) => versionInCollection(name) ?? [])) {
      if (!inUse.has(id) && now - Number.parseInt(id) > ABANDONED_MS) await this.dropUnused(id);
    }
  }

  private async writeSection(collection: string, section: Section, value: unknown): Promise<number> {
    const bytes = seal('router', value);
    const parts = Math.ceil(bytes.length / PART_BYTES);
    for (const group of inGroups(parts)) {
      const documents = group.map((part) => {
        const content = bytes.toString('base64', part * PART_BYTES, (part + 1) * PART_BYTES);
        return { key: `${section}/${part}`, lang: LANG, meta: [], content, skipText: true, skipEmbedding: true };
      });
      const { refusals } = await this.surroundings.writes.put(collection, documents, undefined);
      if (refusals.size > 0) throw new ShoalError('internal', `a part of the router's ${section} was not stored`);
    }
    return parts;
  }

  private async readSection<T>({ id, parts }: RouterVersion, section: Section): Promise<T> {
    const pieces: Buffer[] = [];
    for (const group of inGroups(parts[section])) {
      pieces.push(...(await Promise.all(group.map((part) => this.readPart(id, `${section}/${part}`)))));
    }
    return unseal('router', Buffer.concat(pieces), `the ${section} of router version ${id}`);
  }

  private async readPart(version: string, key: string): Promise<Buffer> {
    const [collection, id] = [collectionOfVersion(version), localId(key, LANG)];
    const found = await this.surroundings.reads.run(
      { collection, shards: (known) => [shardOf(known, id)] },
      (attempt) => {
        const [[worker, [shard]]] = attempt.routes;
        return attempt.call(worker, 'get', { collection, shard, id, now: Date.now() }, QUERY_MS);
      },
    );
    if (!found) throw new ShoalError('stale', `router version ${version} is no longer stored`);
    return Buffer.from(found.content, 'base64');
  }
}

function* inGroups(parts: number): Iterable<number[]> {
  for (let first = 0; first < parts; first += PARTS_AT_ONCE) {
    yield Array.from({ length: Math.min(PARTS_AT_ONCE, parts - first) }, (_, at) => first + at);
  }
}
