import type { Catalog } from '@shoal/bus';
import { chosenLimits, setLimits, type Logger, type Settings } from '@shoal/core';

/** Makes the settings' limits those of this process, and through the catalog those of every worker. */
export async function adoptLimits(catalog: Catalog, settings: Settings, logger: Logger): Promise<void> {
  const chosen = chosenLimits(settings);
  setLimits(chosen);
  const replaced = await catalog.limits.publish(chosen);
  if (!replaced) return;
  const change = `from ${JSON.stringify(replaced)} to ${JSON.stringify(chosen)}`;
  logger.warn(`the workers' limits have changed ${change}: give every coordinator the same ones`);
}
