export { DumpReader } from './dump/dump-reader.js';
export { gunzip } from './dump/gunzip.js';
export { byFirstBytes } from './dump/peek.js';
export type { DumpOptions, DumpPage, PageGroup } from './dump/dump-page.js';
export type { DumpPosition } from './dump/dump-position.js';
export { distinctWikiKey, wikiKey } from './dump/wiki-key.js';
export * from './files/index.js';
