import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { showBytes, showCount, showNumber } from '../parts/figures.js';
import { Figures, Heading } from '../parts/layout.js';
import { Badge, Pending, Problem, Warnings } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { shoal, useSession } from '../shell/session.js';
import { ClusterMap } from './cluster-map.js';
import { Plots } from './plots.js';

type Cluster = Replies['describeCluster'];

function copiesOf({ collections }: Cluster): { ready: number; wanted: number }[] {
  return collections.flatMap(({ placement, replicas: wanted }) =>
    placement.map(({ replicas }) => ({ ready: replicas.filter(({ state }) => state === 'ready').length, wanted })),
  );
}

function Health(cluster: Cluster): VNode {
  const copies = copiesOf(cluster);
  const lost = copies.filter(({ ready }) => ready === 0).length;
  const short = copies.filter(({ ready, wanted }) => ready < wanted).length;
  const down = cluster.workers.filter(({ state }) => state === 'down').length;
  if (down === cluster.workers.length) return <Badge tone="bad">No worker is up</Badge>;
  if (lost > 0) return <Badge tone="bad">{showCount(lost, 'shard')} unavailable</Badge>;
  if (short > 0) return <Badge tone="warn">{showCount(short, 'shard')} short of copies</Badge>;
  return down > 0 ? <Badge tone="warn">{showCount(down, 'worker')} down</Badge> : <Badge tone="good">Healthy</Badge>;
}

function Totals(cluster: Cluster): VNode {
  const { workers, collections } = cluster;
  const copies = copiesOf(cluster);
  const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
  const [ready, wanted] = [sum(copies.map((each) => each.ready)), sum(copies.map((each) => each.wanted))];
  return (
    <Figures
      figures={[
        ['Workers up', `${workers.filter(({ state }) => state !== 'down').length} of ${workers.length}`],
        ['Shards', showNumber(copies.length)],
        ['Copies ready', `${showNumber(ready)} of ${showNumber(wanted)}`],
        ['Size of one copy', showBytes(sum(collections.map(({ size }) => size)))],
      ]}
    />
  );
}

export function ClusterPage(): VNode {
  const { config } = useSession();
  const load = useLoad((signal) => shoal.describeCluster({}, { signal }), [], 2000);
  const cluster = load.value;
  return (
    <>
      <Heading title="Cluster" about="The map is the whole cluster's. The plots are this coordinator's.">
        {cluster && !load.error && <Health {...cluster} />}
      </Heading>
      {cluster && <Problem text={load.error && `The map is out of date: ${load.error}`} />}
      {cluster && <Totals {...cluster} />}
      {config.metricsEnabled ? <Plots /> : <Warnings texts={['There are no plots, since SHOAL_METRICS is off.']} />}
      {cluster ? <ClusterMap {...cluster} /> : <Pending load={load} />}
    </>
  );
}
