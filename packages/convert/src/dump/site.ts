import { attribute, child, parseXml } from './xml.js';

/** What a dump's header says about its wiki. */
export interface Site {
  /** Numbers by lower-case name: MediaWiki's own English names, which every wiki accepts, and the header's. */
  namespaces: Map<string, number>;
}

const SUBJECTS = ['', 'user', 'project', 'file', 'mediawiki', 'template', 'help', 'category'];
const CANONICAL: [string, number][] = [
  ['media', -2],
  ['special', -1],
  ['image', 6],
  ['image talk', 7],
  ...SUBJECTS.flatMap((name, i): [string, number][] => [
    [name, 2 * i],
    [`${name} talk`.trim(), 2 * i + 1],
  ]),
];

/** `siteinfo` is the content of that element. */
export function readSite(siteinfo: string): Site {
  const namespaces = new Map(CANONICAL);
  for (const namespace of child(parseXml(siteinfo), 'namespaces')?.children ?? []) {
    const key = Number(attribute(namespace, 'key'));
    if (Number.isInteger(key)) namespaces.set(namespace.text.trim().toLowerCase(), key);
  }
  return { namespaces };
}

export function namespaceOfTitle(site: Site, title: string): number {
  const colon = title.indexOf(':');
  return colon < 0 ? 0 : (site.namespaces.get(title.slice(0, colon).replaceAll('_', ' ').toLowerCase()) ?? 0);
}
