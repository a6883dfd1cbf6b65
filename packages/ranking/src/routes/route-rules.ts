/** A compiled regular expression that takes time in proportion to the text. */
export interface Pattern {
  test(text: string): boolean;
}

/** Keywords as a tree of their terms, so that a text is not compared with each of them. */
interface KeywordNode {
  /** The routes that have a keyword which ends here. */
  routes: number[];
  next: Map<string, KeywordNode>;
}

/** Finds the routes whose keywords or patterns a text has. */
export class RouteRules {
  private readonly keywords: KeywordNode = { routes: [], next: new Map() };
  private readonly patterns: { route: number; pattern: Pattern }[] = [];

  /** A keyword matches where its terms stand together, in order. */
  addKeyword(route: number, terms: string[]): void {
    let node = this.keywords;
    for (const term of terms) {
      const next = node.next.get(term) ?? { routes: [], next: new Map<string, KeywordNode>() };
      node.next.set(term, next);
      node = next;
    }
    if (node.routes.at(-1) !== route) node.routes.push(route);
  }

  addPattern(route: number, pattern: Pattern): void {
    this.patterns.push({ route, pattern });
  }

  match(text: string, terms: string[]): Set<number> {
    const reached = new Set<KeywordNode>();
    for (let first = 0; first < terms.length; first++) {
      let node = this.keywords.next.get(terms[first]);
      for (let at = first + 1; node; node = node.next.get(terms[at++])) reached.add(node);
    }
    const matched = new Set([...reached].flatMap(({ routes }) => routes));
    for (const { route, pattern } of this.patterns) {
      if (!matched.has(route) && pattern.test(text)) matched.add(route);
    }
    return matched;
  }
}
