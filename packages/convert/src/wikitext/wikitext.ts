import { renderBlocks } from './blocks.js';
import { expand } from './expand.js';
import { Literals, withoutMarks } from './marks.js';
import type { PageContext } from './page-context.js';
import { chooseVariants } from './variants.js';

/**
 * Converts in time linear in the text, and throws only for an outsize table. As in MediaWiki, what nests (templates,
 * links, tags) is expanded first; lines then make blocks and tables; and emphasis and external links are read last.
 */
export function wikitextToMarkdown(wikitext: string, page: PageContext): string {
  const literals = new Literals();
  return renderBlocks(chooseVariants(expand(withoutMarks(wikitext), page, literals)), literals);
}
