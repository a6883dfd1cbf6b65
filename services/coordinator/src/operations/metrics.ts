import { ShoalError } from '@shoal/core';
import { z } from 'zod';
import { clusterMetrics, processMetrics } from '../telemetry/cluster-metrics.js';
import { defineOperation } from './operation.js';

export const metrics = defineOperation({
  summary: "Gives this coordinator's and every worker's figures, as Prometheus reads them.",
  access: { needs: 'read', changes: false },
  input: z.object({}),
  async run({ settings, telemetry, cluster }): Promise<string> {
    if (settings.metrics === 'off') throw new ShoalError('notFound', 'metrics are turned off (SHOAL_METRICS)');
    const registries = [telemetry.registry, clusterMetrics(cluster), processMetrics()];
    return (await Promise.all(registries.map((registry) => registry.metrics()))).join('\n');
  },
});
