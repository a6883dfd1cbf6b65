const MAX_LENGTH = 500;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z]+|\S/g;

type Operator = (left: number, right: number) => number;

/** The loosest first. All group from the left, as in MediaWiki. */
const LEVELS: Map<string, Operator>[] = [
  new Map([['round', (a, b) => (Math.sign(a) * Math.round(Math.abs(a) * 10 ** b)) / 10 ** b]]),
  new Map([
    ['+', (a, b) => a + b],
    ['-', (a, b) => a - b],
  ]),
  new Map([
    ['*', (a, b) => a * b],
    ['/', (a, b) => a / b],
    ['div', (a, b) => a / b],
    ['mod', (a, b) => Math.trunc(a) % Math.trunc(b)],
  ]),
  new Map([['^', (a, b) => a ** b]]),
];

const FUNCTIONS = new Map<string, (value: number) => number>([
  ['-', (value) => -value],
  ['+', (value) => value],
  ['abs', Math.abs],
  ['floor', Math.floor],
  ['ceil', Math.ceil],
  ['trunc', Math.trunc],
  ['sqrt', Math.sqrt],
]);

/** The arithmetic of `{{#expr:}}`. Anything else gives nothing, as does a sum with a term that was a dropped template. */
export function evaluate(expression: string): string | undefined {
  if (expression.length > MAX_LENGTH) return undefined;
  const tokens = expression.toLowerCase().replaceAll('−', '-').match(TOKEN) ?? [];
  let at = 0;

  function operand(): number {
    const token = tokens[at++];
    const apply = FUNCTIONS.get(token);
    if (apply) return apply(operand());
    if (token !== '(') return Number(token);
    const value = operation(0);
    return tokens[at++] === ')' ? value : NaN;
  }

  function operation(level: number): number {
    if (level === LEVELS.length) return operand();
    let value = operation(level + 1);
    for (let apply; (apply = LEVELS[level].get(tokens[at]));) {
      at++;
      value = apply(value, operation(level + 1));
    }
    return value;
  }

  const value = operation(0);
  return at === tokens.length && Number.isFinite(value) ? String(Number(value.toPrecision(14))) : undefined;
}
