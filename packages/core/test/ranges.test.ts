import t from 'tap';
import { parseDate, parseNumber } from '../dist/index.js';

const shown = (text) => {
  const period = parseDate(text);
  return (
    period &&
    [period.start, period.end].map((seconds) => seconds && new Date(1000 * seconds).toISOString().slice(0, 16))
  );
};

t.test('a date is read as people write it', async (t) => {
  const days = ['2024-03-05', '2024/3/5', '05-03-2024', '5.3.2024', 'Mar 5, 2024', 'March 5th 2024', ' 5 MARCH 2024'];
  for (const text of days) t.strictSame(shown(text), ['2024-03-05T00:00', '2024-03-06T00:00'], text);
  const moments = [
    '2024-03-05T14:30:00Z',
    '2024-03-05 16:30+02:00',
    'Tue, 05 Mar 2024 09:30:00 -0500',
    'Mar 5, 2024 at 2:30 pm',
  ];
  for (const text of moments) t.strictSame(shown(text), ['2024-03-05T14:30', undefined], text);
  for (const text of ['2024-12', 'Dec 2024']) t.strictSame(shown(text), ['2024-12-01T00:00', '2025-01-01T00:00'], text);
});

t.test('what is no date or no number is not read as one', async (t) => {
  for (const text of ['', '2023-02-29', '2024-13-01', '2024-01-01T25:00', 'Room 2024', '1.2.3'])
    t.equal(shown(text), undefined, text);
  for (const text of ['', ' ', '0x10', 'Infinity', '1,5', '12 apples']) t.equal(parseNumber(text), undefined, text);
});
