import { evaluate } from './arithmetic.js';
import { superscript } from './superscript.js';
import { around, bold, joined, type TemplateCall, type TemplateRules } from './template-call.js';

const NUMBER = /^(?:[-−+]|&minus;)?[\d.,][\d.,/+e]*$/;
const RANGE_WORDS = new Map([
  ['-', '–'],
  ['–', '–'],
  ['to', ' to '],
  ['to(-)', ' to '],
  ['and', ' and '],
  ['and(-)', ' and '],
  ['or', ' or '],
  ['by', ' by '],
  ['x', ' × '],
  ['×', ' × '],
  ['+/-', ' ± '],
]);
/** The codes of `{{convert}}` that a reader would not recognise. */
const UNITS = new Map([
  ['C', '°C'],
  ['F', '°F'],
  ['C-change', '°C'],
  ['F-change', '°F'],
  ['sqmi', 'sq mi'],
  ['sqft', 'sq ft'],
  ['sqkm', 'km²'],
  ['cuft', 'cu ft'],
  ['cumi', 'cu mi'],
  ['acre', 'acres'],
  ['oilbbl', 'barrels'],
  ['USgal', 'US gal'],
  ['impgal', 'imp gal'],
  ['LT', 'long tons'],
  ['ST', 'short tons'],
  ['PD/sqmi', 'per sq mi'],
  ['PD/km2', 'per km²'],
]);
const SCALES = new Map([
  ['3', 'thousand '],
  ['6', 'million '],
  ['9', 'billion '],
  ['12', 'trillion '],
]);

function unitName(code: string): string {
  const scale = /^e(\d\d?)/.exec(code);
  const prefix = SCALES.get(scale?.[1] ?? '') ?? '';
  const unit = prefix ? code.slice(scale?.[0].length) : code;
  return prefix + (UNITS.get(unit) ?? unit.replace(/(?<=m|ft)[23]\b/, superscript));
}

/** The quantity as its author gave it: `3 to 5 km`, `6 ft 2 in`. The conversion would only repeat the fact. */
function quantity({ positional: parts }: TemplateCall): string {
  let text = parts[0] ?? '';
  let at = 1;
  for (let word; (word = RANGE_WORDS.get(parts[at])) && parts[at + 1]; at += 2) text += word + parts[at + 1];
  text = joined(' ', text, unitName(parts[at] ?? ''));
  for (at++; NUMBER.test(parts[at] ?? '') && /^[a-z]/.test(parts[at + 1] ?? ''); at += 2) {
    text += ` ${parts[at]} ${unitName(parts[at + 1])}`;
  }
  return text;
}

function measurement(call: TemplateCall): string {
  const error = call.get(2).startsWith('(') ? call.get(2) : around(' ± ', call.get(2));
  const unit = joined('/', call.get('u', 'ul'), call.get('up', 'upl'));
  return joined(' ', call.get(1) + error + around('×10', superscript(call.get('e'))), unit);
}

/** The first argument over the second. */
function ratio(call: TemplateCall, scale: number, decimals: string): string {
  return evaluate(`${scale} * ${call.get(1)} / ${call.get(2) || 100} round ${decimals || 0}`.replaceAll(',', '')) ?? '';
}

function fraction({ values }: TemplateCall): string {
  if (values.length > 2) return `${values[0]} ${values[1]}/${values[2]}`;
  return values.length === 2 ? values.join('/') : around('1/', values[0] ?? '');
}

function coordinates(call: TemplateCall): string {
  // These show beside the page's title, not in the text.
  if (/^t(itle)?$/.test(call.get('display'))) return '';
  const parts = call.values.filter((part) => NUMBER.test(part) || /^[NSEW]$/.test(part));
  if (parts.every((part) => NUMBER.test(part))) return parts.join(', ');
  let place = 0;
  const written = parts.map((part) => {
    if (NUMBER.test(part)) return part + '°′″'.charAt(place++);
    place = 0;
    return `${part} `;
  });
  return written.join('').trim();
}

/** The Italian Wikipedia writes the first sentence of every biography with this template. */
function biography(call: TemplateCall): string {
  const event = (name: string): string =>
    joined(', ', call.get(`luogo${name}`), joined(' ', call.get(`giornomese${name}`), call.get(`anno${name}`)));
  const life = around('(', joined(' – ', event('nascita'), event('morte')), ')');
  const work = joined(', ', call.get('attività'), call.get('attività2'), call.get('attività3'));
  const role = call.get('fineincipit') || around('– ', joined(' ', work, call.get('nazionalità')));
  const name = bold(joined(' ', call.get('nome'), call.get('cognome')));
  const more = call.get('postnazionalità');
  return around('', joined(' ', name, life, role) + (/^[,.;]/.test(more) ? more : around(' ', more)), '.');
}

/** Templates that state a quantity or a place. */
export const FACT_RULES: TemplateRules = [
  ['convert, cvt, converti, conversie, convertir', quantity],
  // Prices today need a table of indexes, so the amount stays as it was given, with its year.
  ['inflation', (call) => joined(' ', call.get('value', 2), around('(in ', call.get('start_year', 3), ')'))],
  ['pop density', (call) => around('', ratio(call, 1, call.get('prec')), ` per ${unitName(call.get(3))}`)],
  ['percentage, pct', (call) => around('', ratio(call, 100, call.get(3)), '%')],
  ['tmp', (call) => around('', call.get(1), ` ${call.get(2) || '°C'}`)],
  ['val', measurement],
  ['unité, nombre, nb', (call) => call.values.join(' ')],
  [
    'formatnum, nts, ntsc, format price, fmtn, smn, numero, szám, num, число, railgauge, rail gauge, track gauge',
    (call) => call.get(1),
  ],
  ['e, x10^', (call) => around('×10', /^[-−+]?\d+$/.test(call.get(1)) ? superscript(call.get(1)) : '')],
  // The Italian `{{M|prefix|unit|value}}`, which later became `{{M|value|u=unit}}`.
  ['m', (call) => (call.get('u', 'ul') ? measurement(call) : joined(' ', call.get(3), call.get(1) + call.get(2)))],
  ['frac, sfrac, fraction, frazione, bruch', fraction],
  ['sqrt, radic', (call) => around('√', call.get(1))],
  ['chem, chem2', (call) => call.positional.join('')],
  ['co2', () => 'CO2'],
  ['h2o', () => 'H2O'],
  ['carbon, hydrogen, oxygen, nitrogen', (call) => call.name[0].toUpperCase() + call.get(1)],
  ['nuclide, nuclide2, simplenuclide, simplenuclide2', (call) => joined('-', call.get(1), call.get(2))],
  ['us$, usd', (call) => `US$${call.get(1)}`],
  ['€, euro', (call) => `€${call.get(1)}`],
  ['£, gbp', (call) => `£${call.get(1)}`],
  ['¥, jpy, cny', (call) => `¥${call.get(1)}`],
  ['₹, inr, inrconvert', (call) => `₹${call.get(1)}`],
  ['aud, cad, nzd, chf, sek, nok, dkk', (call) => joined(' ', call.name.toUpperCase(), call.get(1))],
  ['currency', (call) => joined(' ', call.get(1, 'amount'), call.get(2, 'code'))],
  ['height', (call) => joined(' ', ...['m', 'cm', 'ft', 'in'].map((unit) => around('', call.get(unit), ` ${unit}`)))],
  ['höhe', (call) => around('', call.get(1), ' m')],
  ['bibleref, bibleverse', (call) => joined(' ', call.get(1), call.get(2))],
  ['coord, ウィキ座標度分秒', coordinates],
  ['bio', biography],
];
