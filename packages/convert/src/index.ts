export { DumpReader } from './dump/dump-reader.js';
export type { DumpOptions, DumpPage } from './dump/dump-page.js';
export { distinctWikiKey, wikiKey } from './dump/wiki-key.js';
