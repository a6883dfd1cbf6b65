import { Outline, element, heading, textOf, type Element, type Node } from '../markdown/tree.js';

export interface ParagraphFormat {
  /** From 1. */
  headingLevel?: number;
  listLevel?: number;
  inTable?: boolean;
}

/** One flow of an RTF document's text: its body, a footnote or a text box. */
export class Story {
  /** The bullet or number that the next paragraph shows. */
  marker: string | undefined;
  private readonly outline: Outline = new Outline();
  private paragraph: Node[] = [];
  private cell: Node[] = [];
  private row: Element[] = [];

  add(node: Node): void {
    this.paragraph.push(node);
  }

  endParagraph({ headingLevel, listLevel = 0, inTable }: ParagraphFormat): void {
    const { paragraph, marker } = this;
    [this.paragraph, this.marker] = [[], undefined];
    if (inTable) return void this.cell.push(element('p', paragraph));
    this.endRow();
    if (headingLevel) this.outline.add(heading(headingLevel, [`${marker ?? ''} `, ...paragraph]));
    else if (marker === undefined || !paragraph.some((node) => /\S/.test(textOf(node))))
      this.outline.add(element('p', paragraph));
    else this.outline.addItem(listLevel, numberOf(marker), paragraph);
  }

  endCell(): void {
    this.endParagraph({ inTable: true });
    this.row.push(element('td', this.cell));
    this.cell = [];
  }

  endRow(): void {
    if (this.cell.length > 0) this.row.push(element('td', this.cell));
    if (this.row.length > 0) this.outline.addRow(this.row);
    [this.cell, this.row] = [[], []];
  }

  finish(format: ParagraphFormat): Node[] {
    this.endParagraph({ ...format, inTable: false });
    return this.outline.blocks;
  }
}

/** Undefined for a bullet. Letters and Roman numerals count from 1. */
function numberOf(marker: string): number | undefined {
  const digits = marker.match(/\d{1,8}/g)?.at(-1);
  return digits ? Number(digits) : /[a-z][.)]/i.test(marker) ? 1 : undefined;
}
