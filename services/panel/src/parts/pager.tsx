import type { VNode } from 'preact';
import { showNumber } from './figures.js';

interface PagerProps {
  offset: number;
  size: number;
  total: number;
  onOffset: (offset: number) => void;
}

export function Pager({ offset, size, total, onOffset }: PagerProps): VNode | null {
  if (offset === 0 && total <= size) return null;
  return (
    <div class="pager">
      <span class="muted">
        {showNumber(Math.min(offset + 1, total))}–{showNumber(Math.min(offset + size, total))} of {showNumber(total)}
      </span>
      <button disabled={offset === 0} onClick={() => onOffset(Math.max(offset - size, 0))}>
        Previous
      </button>
      <button disabled={offset + size >= total} onClick={() => onOffset(offset + size)}>
        Next
      </button>
    </div>
  );
}
