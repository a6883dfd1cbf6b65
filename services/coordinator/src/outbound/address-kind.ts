import ipaddr from 'ipaddr.js';

export type NonPublicKind = 'loopback' | 'private' | 'link-local' | 'reserved';

const KINDS = new Map<string, NonPublicKind>([
  ['loopback', 'loopback'],
  ['private', 'private'],
  ['uniqueLocal', 'private'],
  ['carrierGradeNat', 'private'],
  ['deprecatedSiteLocal', 'private'],
  ['linkLocal', 'link-local'],
]);

/** Azure serves each machine's configuration at this address, which is in no special range. */
const AZURE_PLATFORM = '168.63.129.16';

/** Prefixes whose addresses lead to an IPv4 host, with the byte at which its address starts: mapped, NAT64, 6to4. */
const CARRIERS = [
  [ipaddr.IPv6.parseCIDR('::ffff:0:0/96'), 12],
  [ipaddr.IPv6.parseCIDR('64:ff9b::/96'), 12],
  [ipaddr.IPv6.parseCIDR('2002::/16'), 2],
] as const;

const GLOBAL_UNICAST = ipaddr.IPv6.parseCIDR('2000::/3');

/** Undefined for an address on the public internet. Whatever is not known to be one is refused. */
export function nonPublicKind(address: string): NonPublicKind | undefined {
  if (!ipaddr.isValid(address)) return 'reserved';
  const parsed = ipaddr.parse(address);
  if (parsed instanceof ipaddr.IPv6) {
    const at = CARRIERS.find(([prefix]) => parsed.match(prefix))?.[1];
    if (at !== undefined)
      return nonPublicKind(
        parsed
          .toByteArray()
          .slice(at, at + 4)
          .join('.'),
      );
    if (parsed.range() === 'unicast' && !parsed.match(GLOBAL_UNICAST)) return 'reserved';
  }
  if (parsed.toString() === AZURE_PLATFORM) return 'reserved';
  return parsed.range() === 'unicast' ? undefined : (KINDS.get(parsed.range()) ?? 'reserved');
}
