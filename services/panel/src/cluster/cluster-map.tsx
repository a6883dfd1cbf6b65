import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { showBytes, showCount, showNumber } from '../parts/figures.js';
import { Badge, type Tone } from '../parts/notices.js';
import { Pager } from '../parts/pager.js';
import { linkTo } from '../shell/place.js';

type Cluster = Replies['describeCluster'];
type Shard = Cluster['collections'][number]['placement'][number];
type Replica = Shard['replicas'][number];

const PAGE = 25;
const TONES = { ready: 'good', syncing: 'warn', draining: 'warn', failed: 'bad', down: 'bad' } satisfies Record<
  string,
  Tone
>;

/** Shoal's own collections, such as a router's, have names that start with a control character. */
function isInternal(name: string): boolean {
  return /^\p{Cc}/u.test(name);
}

function printable(name: string): string {
  return isInternal(name) ? name.slice(1) : name;
}

function describe({ state, size, lag, error }: Replica): string {
  const facts = [state, size !== undefined && showBytes(size), lag && `${showCount(lag, 'record')} behind`, error];
  return facts.filter(Boolean).join(', ');
}

function ShardDetail({ shard, workers }: { shard: Shard; workers: Cluster['workers'] }): VNode {
  return (
    <>
      <b>{printable(shard.name)}</b> is at record {showNumber(shard.position)}
      {shard.splitting && ', and is being split'}.
      {shard.replicas.map(
        (replica) => ` Worker ${workers.findIndex(({ id }) => id === replica.worker) + 1}: ${describe(replica)}.`,
      )}
    </>
  );
}

/** Workers across and collections down, with a tile for each copy of a shard. */
export function ClusterMap({ workers, collections }: Cluster): VNode {
  const [chosen, setChosen] = useState<string>();
  const [offset, setOffset] = useState(0);
  const rows = collections.toSorted((a, b) => Number(isInternal(a.name)) - Number(isInternal(b.name)));
  const shard = collections.flatMap(({ placement }) => placement).find(({ name }) => name === chosen);

  const tiles = (placement: Shard[], worker: string): (VNode | undefined)[] =>
    placement.map(({ name, replicas }, at) => {
      const replica = replicas.find((each) => each.worker === worker);
      return (
        replica && (
          <button
            key={name}
            class={`tile ${TONES[replica.state]}`}
            aria-label={`Shard ${printable(name)}: ${describe(replica)}`}
            aria-pressed={name === chosen}
            onMouseEnter={() => setChosen(name)}
            onFocus={() => setChosen(name)}
            onClick={() => setChosen(name)}
          >
            {at}
          </button>
        )
      );
    });

  return (
    <section class="card map" aria-label="Map of the cluster">
      <div class="scrolls">
        <table>
          <thead>
            <tr>
              <td />
              {workers.map(({ id, host, pid, state, replicas }, at) => (
                <th key={id} scope="col" title={id}>
                  <b>Worker {at + 1}</b> <Badge tone={TONES[state]}>{state}</Badge>
                  <small>
                    {host} · pid {pid} · {showCount(replicas, 'copy', 'copies')}
                  </small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(offset, offset + PAGE).map(({ name, shards, targetShards, replicas, size, placement }) => (
              <tr key={name}>
                <th scope="row">
                  {isInternal(name) ? (
                    <span class="muted" title={printable(name)}>
                      Internal: {printable(name).split('/')[0]}
                    </span>
                  ) : (
                    <a href={linkTo('collection', { collection: name })}>{name}</a>
                  )}
                  <small>
                    {showCount(shards, 'shard')}
                    {targetShards && ` → ${targetShards}`} × {replicas} · {showBytes(size)}
                  </small>
                </th>
                {workers.map(({ id }) => (
                  <td key={id}>{tiles(placement, id)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <footer class="actions spread">
        <p class="muted">
          {shard ? (
            <ShardDetail shard={shard} workers={workers} />
          ) : (
            'A tile is one copy of a shard. Point at it to see the others.'
          )}
        </p>
        <div class="actions">
          <span class="key good">ready</span>
          <span class="key warn">syncing</span>
          <span class="key bad">down or failed</span>
        </div>
        <Pager offset={offset} size={PAGE} total={collections.length} onOffset={setOffset} />
      </footer>
    </section>
  );
}
