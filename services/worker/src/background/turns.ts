interface Line {
  running: number;
  waiting: (() => void)[];
}

/** Lets a few at a time use each of several things, in the order that they came. */
export class Turns {
  private readonly lines: Map<string, Line> = new Map();

  async take<T>(thing: string, atOnce: number, use: () => Promise<T>): Promise<T> {
    const line = this.lines.get(thing) ?? { running: 0, waiting: [] };
    this.lines.set(thing, line);
    if (line.running < atOnce) line.running++;
    else await new Promise<void>((resolve) => line.waiting.push(resolve));
    try {
      return await use();
    } finally {
      const next = line.waiting.shift();
      if (next) next();
      else if (--line.running === 0) this.lines.delete(thing);
    }
  }
}
