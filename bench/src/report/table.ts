import { median, meets, ratioOf, type Comparison, type Ratio } from '../comparison.js';
import { TARGETS, type TargetName } from '../targets.js';
import type { Results } from './results.js';

/** A target, and what was measured for it, unless its suite failed first. */
export interface Row {
  target: TargetName;
  measured?: { comparison: Comparison; ratio: Ratio; met: boolean };
}

/** A row for each target of the suites that ran, in the order of the catalogue. */
export function rowsOf(results: Results): Row[] {
  const suites = [...results.values()];
  return (Object.keys(TARGETS) as TargetName[]).flatMap((target): Row[] => {
    const found = suites.flatMap(({ comparisons }) => comparisons.filter((each) => each.target === target));
    if (found.length === 0) return suites.some(({ targets }) => targets.includes(target)) ? [{ target }] : [];
    return found.map((comparison) => {
      const ratio = ratioOf(comparison);
      return { target, measured: { comparison, ratio, met: meets(ratio.middle, target) } };
    });
  });
}

export function showFigure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

export function showRatio({ middle, least, most }: Ratio): string {
  return showFigure(middle) + (least === most ? '' : ` (${showFigure(least)} to ${showFigure(most)})`);
}

/** Medians over the rounds. */
export function showComparison(comparison: Comparison): string {
  const { work, unit, better, shoal, peer, theirs, note } = comparison;
  return [
    work,
    `  Shoal ${showFigure(median(shoal))} ${unit}, ${peer} ${showFigure(median(theirs))} ${unit}`,
    `  ratio ${showRatio(ratioOf(comparison))}, ${better} is better`,
    ...(note ? [`  ${note}`] : []),
  ].join('\n');
}

function cellsOf({ target, measured }: Row): string[] {
  const { title, bound, ratio } = TARGETS[target];
  if (!measured) return [title, '', '', '', `${bound} ${ratio}`, 'not measured'];
  const { shoal, theirs, unit } = measured.comparison;
  const figures = [shoal, theirs].map((values) => `${showFigure(median(values))} ${unit}`);
  return [title, ...figures, showRatio(measured.ratio), `${bound} ${ratio}`, measured.met ? 'yes' : 'NO'];
}

/** As Markdown, which a terminal shows as well. */
export function showTable(rows: Row[]): string {
  const lines = [['work', 'Shoal', 'against', 'ratio (range)', 'target', 'met'], ...rows.map(cellsOf)];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((cells) => cells[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  return lines
    .toSpliced(1, 0, rule)
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}
