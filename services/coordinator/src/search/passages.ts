import { headingAt } from '@shoal/analysis';
import type { Document, Hit } from '@shoal/core';

/** The chunk that gave a hit its score. Offsets count UTF-16 units of the content. */
export interface Passage {
  text: string;
  /** Of the section that it starts in. Empty above the first. */
  heading: string;
  start: number;
  end: number;
}

/** Takes a vector hit that was asked for with `spans`, and its document with the content. Own vectors have no passage. */
export function passageOf(hit: Hit | undefined, { content }: Document): Passage | undefined {
  if (!hit?.span) return undefined;
  const [start, end] = hit.span;
  return { text: content.slice(start, end), heading: headingAt(content, start), start, end };
}
