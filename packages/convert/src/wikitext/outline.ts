/** How a block joins the one before it: lines of one kind follow each other, and other blocks stand apart. */
export type BlockKind = 'text' | 'item' | 'indented' | 'alone';

const JOINS: Record<BlockKind, string> = { text: ' ', item: '\n', indented: '\n>\n', alone: '\n\n' };

/** Joins blocks of Markdown into a document. A heading is written only once something comes under it. */
export class Outline {
  private output: string = '';
  private readonly waiting: { level: number; text: string }[] = [];
  private previous: BlockKind | undefined;
  private quote: 'none' | 'starting' | 'open' = 'none';

  get markdown(): string {
    return this.output;
  }

  heading(level: number, text: string): void {
    while ((this.waiting.at(-1)?.level ?? 0) >= level) this.waiting.pop();
    this.waiting.push({ level, text });
    this.setQuoted(false);
  }

  add(kind: BlockKind, markdown: string, join = JOINS[kind]): void {
    if (markdown === '') return;
    if (this.waiting.length > 0) {
      for (const { level, text } of this.waiting.splice(0)) this.append('\n\n', `${'#'.repeat(level)} ${text}`);
    }
    const separator = kind === this.previous ? join : '\n\n';
    if (this.quote === 'none') this.append(separator, markdown);
    else if (this.quote === 'starting') this.append('\n\n', quoteLines(`> ${markdown}`));
    else this.output += quoteLines(separator + markdown);
    if (this.quote === 'starting') this.quote = 'open';
    this.previous = kind;
  }

  /** Whether the next block of this kind would join the last. */
  continues(kind: BlockKind): boolean {
    return this.previous === kind;
  }

  endBlock(): void {
    this.previous = undefined;
  }

  setQuoted(quoted: boolean): void {
    this.quote = quoted ? 'starting' : 'none';
    this.endBlock();
  }

  private append(separator: string, markdown: string): void {
    this.output += this.output === '' ? markdown : separator + markdown;
  }
}

function quoteLines(text: string): string {
  return text.replace(/\n\n?/g, (breaks) => (breaks.length === 1 ? '\n> ' : '\n>\n> '));
}
