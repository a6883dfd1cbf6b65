import { around, joined, type TemplateCall, type TemplateRules } from './template-call.js';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');

function date(call: TemplateCall): string {
  const [year = '', month = '', day = ''] = call.positional;
  if (!/^\d{3,4}$/.test(year)) return /^\d\d?$/.test(year) ? joined(' ', year, month, day) : year;
  const name = MONTHS[Number(month) - 1] ?? month;
  const number = day.replace(/^0/, '');
  const american = call.get('mf') || call.get('df').toLowerCase() === 'us';
  return american && number ? `${name} ${number}, ${year}` : joined(' ', number, name, year);
}

function asOf(call: TemplateCall): string {
  const words = call.get('since') ? 'Since' : 'As of';
  const opening = call.get('bare') ? '' : call.get('lc') ? words.toLowerCase() : words;
  return call.get('alt') || joined(' ', opening, call.get('pre'), date(call));
}

/** Whole years from the first date to the second, or else to the page's last edit. */
function age({ positional, page }: TemplateCall): string {
  const [from, to] = [positional.slice(0, 3), positional[3] ? positional.slice(3) : (page.editedOn?.split('-') ?? [])];
  const asNumber = ([year, month, day]: string[]): number => 10_000 * Number(year) + 100 * Number(month) + Number(day);
  const years = Math.floor((asNumber(to) - asNumber(from)) / 10_000);
  return Number.isSafeInteger(years) ? String(years) : '';
}

/** Templates that state a date or a time. Those that depend on today take the day of the edit, so every import agrees. */
export const DATE_RULES: TemplateRules = [
  [
    `birth date, birth date and age, death date, death date and age, start date, start date and age, end date,
     film date, dts, date, date-, start-date, end-date, birth-date, death-date, birth year and age, date de naissance,
     date de décès, death year and age, birth-date and age, death-date and age, birth year, death year`,
    date,
  ],
  ['as of, asof', asOf],
  ['oldstyledate', (call) => joined(' ', call.get(1), around('(O.S. ', call.get(3), ')'), call.get(2))],
  ['circa, c.', (call) => joined(' ', 'c.', call.get(1))],
  ['floruit, fl.', (call) => joined(' ', 'fl.', call.get(1))],
  ['reign', (call) => around('r. ', joined('–', call.get(1), call.get(2)))],
  ['bc, bce, ce', (call) => around('', call.get(1), ` ${call.name.toUpperCase()}`)],
  // In Italian, `{{S|topic}}` marks a stub; in French, a century is given in Roman numerals.
  ['s, s-, siècle', (call) => (/^[IVX]+$/.test(call.get(1)) ? `${call.get(1)}${call.get(2) || 'e'} siècle` : '')],
  ['séc', (call) => around('século ', call.get(1))],
  ['heure', (call) => around('', call.get(1), joined(' ', ' h', call.get(2)))],
  ['age', age],
  ['currentyear, year', (call) => call.get(1) || call.page.editedOn?.slice(0, 4)],
  ['ma, mya', (call) => around('', joined(' to ', call.get(1), call.get(2)), ' million years ago')],
  ['duration', (call) => joined(':', call.get('h', 1), call.get('m', 2), call.get('s', 3))],
  ['marriage', (call) => joined(' ', call.get(1), around('(m. ', joined('–', call.get(2), call.get(3)), ')'))],
];
