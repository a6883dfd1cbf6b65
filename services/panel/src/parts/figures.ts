const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

export function showNumber(value: number): string {
  return value.toLocaleString('en', { maximumFractionDigits: value < 1 ? 2 : value < 100 ? 1 : 0 });
}

export function showCount(count: number, one: string, many = `${one}s`): string {
  return `${showNumber(count)} ${count === 1 ? one : many}`;
}

export function showBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${showNumber(bytes / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

export function showDuration(ms: number): string {
  if (ms < 1000) return `${showNumber(ms)} ms`;
  if (ms < 120_000) return `${showNumber(ms / 1000)} s`;
  return ms < 7_200_000 ? `${Math.round(ms / 60_000)} min` : `${showNumber(ms / 3_600_000)} h`;
}

export function showScore(score: number): string {
  return score.toFixed(3);
}

export function showTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}
