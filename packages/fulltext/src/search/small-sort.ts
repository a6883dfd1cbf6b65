/** Up to so many are sorted sooner by insertion: the built-in sort copies them first, and cannot inline `compare`. */
const FEW = 24;

/** Sorts in place, and keeps equal items in their order. */
export function inOrder<T>(items: T[], compare: (a: T, b: T) => number): T[] {
  if (items.length > FEW) return items.sort(compare);
  for (let i = 1; i < items.length; i++) {
    const moving = items[i];
    let at = i;
    for (; at > 0 && compare(items[at - 1], moving) > 0; at--) items[at] = items[at - 1];
    items[at] = moving;
  }
  return items;
}
