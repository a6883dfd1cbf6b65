import { z } from 'zod';
import { anyUser } from './access-rules.js';
import { defineOperation } from './operation.js';

export const describeApi = defineOperation({
  summary: 'Describes the HTTP API in OpenAPI 3.1.',
  access: anyUser('reads'),
  input: z.object({}),
  async run({ settings }): Promise<object> {
    // The document is made of every operation, this one included, and few processes need it.
    const { documentFor } = await import('../openapi/document.js');
    return documentFor(settings);
  },
});
