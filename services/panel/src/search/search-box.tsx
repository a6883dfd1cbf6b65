import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Icon } from '../parts/icon.js';

/** The arrows lead from the box through the hits: up and down a column, and across to the next. */
export function moveByArrow(event: KeyboardEvent): void {
  const { target, key, currentTarget: page } = event;
  if (!(target instanceof HTMLElement) || !(page instanceof HTMLElement) || event.altKey || event.metaKey) return;
  const box = page.querySelector<HTMLElement>('[type=search]');
  const columns = [...page.querySelectorAll('.column')]
    .map((column) => [...column.querySelectorAll<HTMLElement>('h3 a')].filter((link) => link.offsetParent))
    .filter(({ length }) => length > 0);
  const column = columns.findIndex((links) => links.includes(target));
  const row = columns[column]?.indexOf(target);
  const beside = (links: HTMLElement[] | undefined): HTMLElement | undefined => links?.[row] ?? links?.at(-1);

  let next: HTMLElement | null | undefined;
  if (target === box) next = key === 'ArrowDown' ? columns[0]?.[0] : undefined;
  else if (column < 0) return;
  else if (key === 'ArrowDown') next = columns[column][row + 1];
  else if (key === 'ArrowUp') next = columns[column][row - 1] ?? box;
  else if (key === 'ArrowLeft') next = beside(columns[column - 1]);
  else if (key === 'ArrowRight') next = beside(columns[column + 1]);
  if (!next) return;
  event.preventDefault();
  next.focus();
}

export function SearchBox({
  value,
  hint,
  onValue,
}: {
  value: string;
  hint: string;
  onValue: (text: string) => void;
}): VNode {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (
        event.key !== '/' ||
        (event.target as Element).matches('input:is([type=search], [type=text], [type=password]), select')
      )
        return;
      event.preventDefault();
      input.current?.focus();
      input.current?.select();
    };
    input.current?.focus();
    addEventListener('keydown', focusOnSlash);
    return () => removeEventListener('keydown', focusOnSlash);
  }, []);
  return (
    <div class="search-box">
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label="Search"
        placeholder={hint}
        autocomplete="off"
        spellcheck={false}
        dir="auto"
        value={value}
        onInput={(event) => onValue(event.currentTarget.value)}
      />
      <kbd aria-hidden="true">/</kbd>
    </div>
  );
}
