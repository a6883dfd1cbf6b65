import { createHash } from 'node:crypto';

function titleHash(title: string): string {
  return createHash('sha256').update(title).digest('hex').slice(0, 10);
}

/** MDDB's rule. A title that it leaves nothing of, such as `...`, gets `page-` and a hash of the title. */
export function wikiKey(title: string): string {
  const key = title
    .toLowerCase()
    .replace(/['"(),.]/g, '')
    .replace(/[ /-]+/g, '-')
    .replace(/^-|-$/g, '');
  return key || `page-${titleHash(title)}`;
}

/** For a title whose `wikiKey` another page has taken. It depends on the title alone, so every import agrees. */
export function distinctWikiKey(title: string): string {
  return `${wikiKey(title)}-${titleHash(title)}`;
}
