import type { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import { MadeUp, pick, randomFrom } from './made-up.js';
import { ownQueries, sampleNames } from './own-text.js';
import { asksText, type Plan } from './plan.js';
import type { Kind, Workload } from './request.js';

/** Writes go round this many keys, or those of the fill, so a long run does not grow the collection without end. */
const WRITTEN_KEYS = 10_000;

/** Samples what the mix needs of the collection. Requests go to the coordinators in turn. */
export async function prepareWorkload(
  client: ShoalClient,
  plan: Plan,
  coordinators: number,
  queries: string[] | undefined,
): Promise<Workload> {
  const { collection, scratch, mix, limit, fields } = plan;
  const random = randomFrom(`requests ${plan.seed}`);
  const madeUp = new MadeUp(random, plan.words, plan.dimensions);
  const reads = [...mix.keys()].some((kind) => kind !== 'write');
  const names = reads ? await sampleNames(client, collection) : [];
  if (reads && names.length === 0) {
    throw new ShoalError('invalid', `${collection} has no documents: name another, or use --scratch with --fill`);
  }
  const query =
    asksText(plan) && !queries ? await ownQueries(client, collection, random) : () => pick(queries ?? [], random);
  const meaning = (): object => (plan.dimensions ? { queryVector: madeUp.vector() } : { query: query() });
  const bodies: Record<Kind, () => object> = {
    keyword: () => ({ collection, query: query(), limit, ...fields.get('keyword') }),
    vector: () => ({ collection, ...meaning(), topK: limit, ...fields.get('vector') }),
    hybrid: () => ({ collection, query: query(), queryVector: madeUp.vector(), topK: limit, ...fields.get('hybrid') }),
    get: () => ({ collection, ...pick(names, random) }),
    write: () => ({ collection: scratch, ...madeUp.document(Math.floor(random() * (plan.fill ?? WRITTEN_KEYS))) }),
  };
  const shares = [...mix];
  const whole = shares.reduce((sum, [, weight]) => sum + weight, 0);
  const drawKind = (): Kind => {
    let rest = random() * whole;
    return (shares.find(([, weight]) => (rest -= weight) < 0) ?? shares[0])[0];
  };
  let turn = 0;
  return {
    nextRequest: () => ({ kind: drawKind(), coordinator: turn++ % coordinators }),
    bodyOf: (kind) => JSON.stringify(bodies[kind]()),
  };
}
