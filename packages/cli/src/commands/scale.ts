import type { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import { counted, oneLine, print, printJson, warn } from '../terminal.js';

interface Scale {
  shards?: number;
  replicas?: number;
}

/** Returns when the wish is recorded. The cluster then splits and copies by itself. */
export async function scale(server: ShoalClient, collection: string, wanted: Scale, json: boolean): Promise<void> {
  if ((wanted.shards ?? wanted.replicas) === undefined) {
    throw new ShoalError('invalid', 'give --shards, --replicas or both');
  }
  const read = async (): Promise<Scale> => (await server.getCollectionConfig({ collection })).config;
  const created = (await read()).shards === undefined;
  const { warnings = [] } = await server.setCollectionConfig({ collection, ...wanted });
  const { shards = 0, replicas = 0 } = await read();
  if (json) return printJson({ collection, shards, replicas, created, warnings });
  for (const warning of warnings) warn(warning);
  const size = `${counted(shards, 'shard')} and ${counted(replicas, 'replica')}`;
  const name = oneLine(collection);
  print(
    created ? `Created ${name}, with ${size}.` : `Scaling ${name} to ${size}: \`shoal status\` shows how far it is.`,
  );
}
