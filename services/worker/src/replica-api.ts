import { newId } from '@shoal/bus';
import { ShoalError, type LentContents, type ReplicaApi, type Verification } from '@shoal/core';
import { borrow } from './borrowed-contents.js';
import { fetchCopy } from './copies/fetch-copy.js';
import type { Replica } from './shards/replica.js';
import type { ShardHost } from './shards/shard-host.js';
import type { Surroundings } from './surroundings.js';

/** Answers what coordinators and other workers ask about this worker's copies. */
export function replicaApi(host: ShardHost, surroundings: Surroundings): ReplicaApi {
  const { catalog, folder, snapshots, threads } = surroundings;

  async function verifyAt(replica: Replica, position: number): Promise<Verification> {
    const hosted = replica.open();
    const job = newId();
    hosted.gate.longReads++;
    try {
      hosted.gate.holdAt(position);
      await hosted.reach(position);
      await threads.copy.call('beginVerify', job, replica.folder).finally(() => hosted.gate.open());
      for (let lent: LentContents = []; ;) {
        const step = await threads.copy.call('verifySome', job, lent);
        if (!('needs' in step)) return step;
        lent = step.needs.length > 0 ? await borrow(catalog.collection(replica.collection), step.needs) : [];
        if (hosted.closed) throw new ShoalError('behind', `shard ${replica.name} has been closed`);
      }
    } finally {
      hosted.gate.longReads--;
      await threads.copy.call('end', job);
    }
  }

  return {
    async acknowledge({ collection, shard, position, operation }) {
      const replica = await host.find(collection, shard);
      return replica
        .open()
        .acknowledge(position, operation)
        .catch((error: unknown) => host.blame(error, [replica]));
    },

    surrender({ shard, ticket }) {
      const hosted = host.replicas.get(shard)?.hosted;
      if (hosted?.stuck && hosted.membership.holds(ticket)) hosted.membership.surrender();
      return Promise.resolve(!hosted?.membership.holds(ticket));
    },

    doneWithLog({ shard }) {
      const positions = [...host.replicas.values()].flatMap((replica) => replica.doneWithLog(shard) ?? []);
      positions.push(...snapshots.positionsOf(shard));
      return Promise.resolve(positions.length > 0 ? Math.min(...positions) : null);
    },

    async status({ collection, shards, now }) {
      const statuses = shards.map(async (id) => {
        const replica = await host.find(collection, id);
        return replica
          .serving()
          .status(now)
          .catch((error: unknown) => host.blame(error, [replica]));
      });
      return Promise.all(statuses);
    },

    async report() {
      const { user, system } = process.cpuUsage();
      return {
        room: await folder.room(),
        replicas: Array.from(host.replicas.values(), (each) => each.report()),
        load: {
          queues: threads.backlogs(),
          residentBytes: process.memoryUsage.rss(),
          cpuSeconds: (user + system) / 1e6,
        },
      };
    },

    async reconcile({ collection }) {
      await host.reconcile(collection);
      return null;
    },

    async snapshotBegin({ collection, shard, atLeast }) {
      const replica = await host.find(collection, shard);
      const hosted = replica.open();
      const usable = hosted.membership.hasTicket && hosted.position >= atLeast;
      if (!usable) throw new ShoalError('behind', `shard ${replica.name} is catching up`, { where: shard });
      return snapshots.begin(hosted, (error) => replica.suspect(error));
    },

    snapshotPiece: ({ token, index }) => snapshots.piece(token, index),

    async seed({ collection, shard, source, sourceShard }) {
      const order = { collection, shard: sourceShard, sources: [source], atLeast: 0 };
      await folder.install(await fetchCopy(surroundings, { ...order, purpose: { as: 'restored' } }), shard);
      await catalog.sync();
      if (catalog.entry(collection)?.staged?.shards.some(({ id }) => id === shard)) return null;
      await folder.remove(shard);
      throw new ShoalError('unavailable', `another restore has taken over ${collection}`);
    },

    async pause({ collection, shard }) {
      return (await host.find(collection, shard)).serving().pause();
    },

    async verify({ collection, shard, position }) {
      const replica = await host.find(collection, shard);
      const verification = await verifyAt(replica, position).catch((error: unknown) => host.blame(error, [replica]));
      if (verification.problems.length > 0) replica.suspect(new ShoalError('damaged', verification.problems[0]));
      return verification;
    },
  };
}
