import { ShoalError } from '@shoal/core';
import type * as Tex from '@unified-latex/unified-latex-types';
import { printRaw } from '@unified-latex/unified-latex-util-print-raw';

interface Definition {
  parameters: number;
  /** The default of the first parameter, which is then optional. */
  optional?: Tex.Node[];
  body: Tex.Node[];
}

const DEFINERS = new Set(['newcommand', 'renewcommand', 'providecommand', 'DeclareRobustCommand']);
/** Nodes that a document's own commands may produce. A few lines of them can stand for billions. */
const MOST_EXPANDED = 2_000_000;
const DEEPEST = 32;
/** The nodes in which an optional argument must close, so that a `[` that never does costs little. */
const LONGEST_OPTIONAL = 200;

/** The commands that a document defines for itself. */
export class Macros {
  private readonly definitions: Map<string, Definition> = new Map();
  private expanded: number = 0;

  /** Takes in the definitions among the nodes, and replaces their uses, at every depth. */
  expand(nodes: Tex.Node[], active: string[] = []): Tex.Node[] {
    const result: Tex.Node[] = [];
    const rest = nodes.toReversed();
    for (let node = rest.pop(); node; node = rest.pop()) {
      if (active.length > 0 && ++this.expanded > MOST_EXPANDED)
        throw new ShoalError('tooLarge', `its commands expand past the limit of ${MOST_EXPANDED} words and signs`);
      if (node.type === 'macro' && this.define(node, rest)) continue;
      const name = node.type === 'macro' && !node.args ? node.content : '';
      const definition = active.includes(name) || active.length > DEEPEST ? undefined : this.definitions.get(name);
      if (!definition) result.push(this.expandInside(node, active));
      else {
        const body = substitute(definition.body, this.takeArguments(definition, rest, active));
        for (const each of this.expand(body, [...active, name])) result.push(each);
      }
    }
    return result;
  }

  private expandInside(node: Tex.Node, active: string[]): Tex.Node {
    return mapChildren(node, (children) => this.expand(children, active));
  }

  private define({ content, args = [] }: Tex.Macro, rest: Tex.Node[]): boolean {
    if (DEFINERS.has(content)) {
      const [count, optional] = args.filter(({ openMark }) => openMark === '[');
      const [name, body] = args.filter(({ openMark }) => openMark === '{');
      const definition = { parameters: Number(printRaw(count?.content ?? [])) || 0, optional: optional?.content };
      if (body) this.definitions.set(printRaw(name.content).trim().slice(1), { ...definition, body: body.content });
      return true;
    }
    if (content !== 'def') return false;
    const name = rest.pop();
    let parameters = 0;
    let body = rest.pop();
    for (; body && body.type !== 'group'; body = rest.pop()) if (printRaw(body) === '#') parameters++;
    if (name?.type === 'macro' && body) this.definitions.set(name.content, { parameters, body: body.content });
    return true;
  }

  private takeArguments({ parameters, optional }: Definition, rest: Tex.Node[], active: string[]): Tex.Node[][] {
    const values: Tex.Node[][] = [];
    if (optional) {
      const ahead = isSign(rest.at(-1), '[') ? rest.slice(-LONGEST_OPTIONAL) : [];
      const end = ahead.findLastIndex((node) => isSign(node, ']'));
      values.push(
        end < 0
          ? optional
          : rest
              .splice(end - ahead.length)
              .slice(1, -1)
              .reverse(),
      );
    }
    while (values.length < Math.min(parameters, 9)) {
      while (rest.at(-1)?.type === 'whitespace') rest.pop();
      const value = rest.pop();
      values.push(value?.type === 'group' ? value.content : value ? [value] : []);
    }
    return values.map((value) => this.expand(value, active));
  }
}

export function isSign(node: Tex.Node | undefined, sign: string): boolean {
  return node?.type === 'string' && node.content === sign;
}

function substitute(body: Tex.Node[], values: Tex.Node[][]): Tex.Node[] {
  return body.flatMap((node, at): Tex.Node[] => {
    const isParameter = (place: number): boolean =>
      isSign(body[place], '#') && /^[1-9]/.test(printRaw(body[place + 1] ?? []));
    if (isParameter(at)) return [];
    if (node.type !== 'string' || !isParameter(at - 1))
      return [mapChildren(node, (inner) => substitute(inner, values))];
    const after: Tex.Node[] = node.content.length > 1 ? [{ type: 'string', content: node.content.slice(1) }] : [];
    return [...(values[Number(node.content[0]) - 1] ?? []), ...after];
  });
}

function mapChildren(node: Tex.Node, change: (children: Tex.Node[]) => Tex.Node[]): Tex.Node {
  const args = 'args' in node ? node.args?.map((each) => ({ ...each, content: change(each.content) })) : undefined;
  if (Array.isArray((node as Tex.Group).content))
    return { ...node, args, content: change((node as Tex.Group).content) } as Tex.Node;
  return args ? ({ ...node, args } as Tex.Node) : node;
}
