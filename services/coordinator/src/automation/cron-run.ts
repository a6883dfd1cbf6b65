import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@shoal/core';
import type { Context } from '../context.js';
import type { Courier } from './courier.js';
import { deliveryId, type Delivery } from './delivery.js';
import { findMatches } from './rule-search.js';
import { CRON_PROGRESS, findRule, type CronProgress, type Rule } from './rules.js';
import { parseSchedule } from './schedule.js';

/** A tick that no coordinator was there for is still fired this much later. */
const CATCH_UP_MS = 5 * 60_000;
const MOST_UNDER_WAY = 64;
const LOOK_MS = 1000;

/**
 * Fires one version of a cron's ticks. The catalog has the last tick before which all are done with, and a tick's
 * delivery id follows from its time, so a coordinator that takes over repeats at most those under way, under their ids.
 */
export async function runCron(context: Context, courier: Courier, cron: Rule, signal: AbortSignal): Promise<void> {
  const { catalog } = context.cluster;
  const next = parseSchedule(cron.schedule ?? '');
  await catalog.sync();
  let fired = catalog.setting<CronProgress>(CRON_PROGRESS, cron.id)?.through ?? 1000 * cron.updatedAt;
  let saved = fired;
  let lastRun: number | undefined;
  const underWay = new Set<number>();

  while (!signal.aborted) {
    const [tick, now] = [next(fired) ?? Infinity, Date.now()];
    const through = Math.min(fired, ...Array.from(underWay, (each) => each - 1));
    if (tick < now - CATCH_UP_MS) {
      fired = now - CATCH_UP_MS + LOOK_MS;
      courier.skip(
        cron.id,
        `its ticks from ${new Date(tick).toISOString()} to ${new Date(fired).toISOString()} were missed`,
      );
    } else if (tick <= now && underWay.size < MOST_UNDER_WAY) {
      underWay.add((fired = lastRun = tick));
      // One that is cut short stays under way, so that progress never passes it.
      void fire(context, courier, cron, tick, signal).then(
        () => underWay.delete(tick),
        () => {},
      );
    } else if (through > saved) {
      await saveProgress(context, cron, { through, lastRun });
      saved = through;
    } else {
      await sleep(underWay.size > 0 ? 100 : Math.min(tick - now, LOOK_MS), undefined, { signal });
    }
  }
}

async function saveProgress(
  { cluster: { catalog } }: Context,
  cron: Rule,
  { through, lastRun }: CronProgress,
): Promise<void> {
  await catalog.changeSetting<CronProgress>(CRON_PROGRESS, cron.id, (known) =>
    findRule(catalog, cron.id) && through > (known?.through ?? 0)
      ? { through, lastRun: lastRun ?? known?.lastRun }
      : known,
  );
}

/** Rejects only when it is aborted. */
async function fire(context: Context, courier: Courier, cron: Rule, tick: number, signal: AbortSignal): Promise<void> {
  const { id, name } = cron;
  const trigger = findRule(context.cluster.catalog, cron.triggerId);
  const searched = [cron, trigger].find((rule) => rule?.query);
  const payload: Delivery['payload'] = {
    event: 'cron.fired',
    cron: { id, name },
    trigger: trigger && { id: trigger.id, name: trigger.name },
    timestamp: Math.floor(tick / 1000),
  };
  try {
    if (searched) payload.matches = await findMatches(context, searched);
  } catch (error) {
    payload.error = `its search failed: ${messageOf(error)}`;
  }
  const values = {
    'cron.id': id,
    'cron.name': name,
    'trigger.id': trigger?.id,
    'trigger.name': trigger?.name,
    collection: searched?.collection,
  };
  const delivery: Delivery = {
    id: deliveryId(id, tick),
    payload,
    headers: { 'x-mddb-cron-id': id },
    values: new Map(Object.entries(values).map(([key, value]) => [key, value ?? ''])),
  };
  await courier.deliver({ subscriber: id, delivery, round: 0, isLast: true }, signal);
}
