import type { Requests } from '@shoal/client';

/** Its examples are model-written. The threshold is a rough one, for a router that is not trained. */
export const SAMPLE_ROUTER = {
  name: 'support',
  threshold: 0.55,
  routes: [
    {
      id: 'billing',
      examples: [
        'I was charged twice',
        'refund my invoice',
        'change the card that I pay with',
        'why did the price go up?',
      ],
      keywords: ['invoice', 'refund'],
    },
    {
      id: 'orders',
      examples: ['where is my parcel?', 'my delivery is late', 'the box arrived damaged', 'send it to another address'],
      patterns: ['(?i)\\bord-\\d+'],
    },
    {
      id: 'account',
      examples: ['I forgot my password', 'I cannot log in', 'change my email address', 'delete my account'],
      keywords: ['password'],
    },
  ],
} satisfies Requests['putRouter'];
