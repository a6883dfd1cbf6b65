import { duration, type Section } from './setting.js';

export const STORAGE_SETTINGS: Section<{ s3Grace: number }> = {
  s3Grace: {
    variable: 'S3_GRACE',
    description: 'for how long an object stays in its bucket after its last use',
    fallback: 60,
    usedBy: 'both',
    ...duration,
  },
};
