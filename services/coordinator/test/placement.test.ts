import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Load, divideRange, placeShards } from '../dist/control/placement.js';
import { planReplicas } from '../dist/control/replica-plan.js';
import { planSplits } from '../dist/control/splits.js';

const worker = (id, host, state = 'up') => ({
  id,
  host,
  up: state !== 'gone',
  gone: state === 'gone',
  draining: state === 'draining',
  diskFull: false,
});

function collectionOn(sites, id, shards, replicas) {
  return { id, name: id, replicas, shards: placeShards({ id, replicas }, divideRange(shards), sites, new Load([])) };
}

/** Plans until nothing changes. A new copy serves from the step after the next, so each step is also seen half-done. */
function converge(collections, workers) {
  const copiesOf = (all) =>
    all.flatMap(({ shards }) => shards.flatMap(({ id, workers }) => workers.map((each) => `${each} ${id}`)));
  let made = copiesOf(collections);
  for (let calm = 0, steps = 0; calm < 2; steps++) {
    assert.ok(steps < 500, 'the plan comes to rest');
    const isServing = (id, shard) => workers.find((each) => each.id === id).up && made.includes(`${id} ${shard}`);
    const situation = { workers, isServing, isHopeless: () => false, load: new Load(collections) };
    const next = collections.map((collection) => planReplicas(collection, situation));
    for (const [index, { shards, replicas }] of next.entries()) {
      for (const [place, shard] of shards.entries()) {
        const serving = ({ id, workers }) => workers.filter((each) => isServing(each, id)).length;
        assert.ok(
          serving(shard) >= Math.min(replicas, serving(collections[index].shards[place])),
          'no step costs a needed copy',
        );
      }
    }
    calm = next.every((collection, index) => collection === collections[index]) ? calm + 1 : 0;
    [made, collections] = [copiesOf(collections), next];
  }
  return collections;
}

t.test('whatever workers come and go, copies end on distinct workers and hosts, and evenly', async (t) => {
  const site = fc.record({
    host: fc.constantFrom('a', 'b', 'c', 'd'),
    state: fc.constantFrom('up', 'up', 'new', 'new', 'draining', 'gone'),
  });
  const shape = fc.record({
    shards: fc.integer({ min: 1, max: 7 }),
    was: fc.integer({ min: 1, max: 3 }),
    replicas: fc.integer({ min: 1, max: 3 }),
  });
  const [someSites, someShapes] = [
    fc.array(site, { minLength: 2, maxLength: 6 }),
    fc.array(shape, { minLength: 1, maxLength: 3 }),
  ];
  const property = fc.property(someSites, someShapes, fc.boolean(), (sites, shapes, ownHosts) => {
    const workers = sites.map(({ host, state }, n) => worker(`w${n}`, ownHosts ? `h${n}` : host, state));
    const founders = workers.filter((_, n) => sites[n].state !== 'new');
    const usable = workers.filter(({ up, draining }) => up && !draining);
    const start = shapes.map(({ shards, was, replicas }, n) => ({
      ...collectionOn(founders, `c${n}`, shards, was),
      replicas,
    }));
    const survives = (shard) => shard.workers.some((id) => workers.find((each) => each.id === id).up);
    fc.pre(start.every(({ shards, replicas }) => shards.every(survives) && replicas <= usable.length));

    const end = converge(start, workers);
    for (const { id, shards, replicas } of end) {
      for (const shard of shards) {
        const holders = usable.filter((each) => shard.workers.includes(each.id));
        assert.deepEqual([shard.workers.length, holders.length, shard.movingFrom], [replicas, replicas, undefined]);
        const hosts = (some) => new Set(some.map(({ host }) => host)).size;
        assert.equal(hosts(holders), Math.min(replicas, hosts(usable)));
      }
      const shares = usable.map((each) => new Load(end).of(id, each.id));
      if (ownHosts) assert.ok(Math.max(...shares) - Math.min(...shares) <= 1, `shares of ${shares}`);
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 11, numRuns: 1500 }));
});

t.test('the only copy on a dead worker is waited for, never given up', async (t) => {
  const workers = [worker('dead', 'a', 'gone'), worker('alive', 'b')];
  const collection = collectionOn([workers[0]], 'c', 1, 1);
  t.strictSame(converge([collection], workers), [collection]);
});

t.test('a copy that keeps failing is made again elsewhere', async (t) => {
  const workers = ['a', 'b', 'c'].map((id) => worker(id, id));
  const collection = collectionOn(workers.slice(0, 2), 'c', 1, 2);
  const situation = {
    workers,
    isServing: (id) => id !== 'b',
    isHopeless: (id) => id === 'b',
    load: new Load([collection]),
  };
  t.strictSame(planReplicas(planReplicas(collection, situation), situation).shards[0].workers, ['a', 'c']);
});

t.test('shards split in two, one at a time on a worker and only with room, until their ranges are even', async (t) => {
  let collection = { ...collectionOn([worker('w', 'a')], 'c', 1, 1), targetShards: 5 };
  t.equal(
    planSplits(collection, () => false),
    collection,
  );
  const used = new Set();
  while (collection.targetShards) {
    const planned = planSplits(collection, () => true);
    t.equal(
      planSplits(planned, () => true),
      planned,
    );
    for (const { id } of planned.shards.flatMap(({ children }) => children ?? [])) used.add(id);
    const shards = planned.shards.flatMap(
      (shard) => shard.children?.map((child) => ({ ...child, workers: ['w'] })) ?? shard,
    );
    collection = { ...planned, shards };
  }
  t.strictSame(
    collection.shards.map(({ firstHash }) => (firstHash / 2 ** 32).toFixed(3)),
    ['0.000', '0.200', '0.400', '0.600', '0.800'],
  );
  t.equal(used.size, 8, 'no id is used twice');
});
