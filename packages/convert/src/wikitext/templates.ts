import { evaluate } from './arithmetic.js';
import { CITATION_RULES, citation } from './citation-templates.js';
import { DATE_RULES } from './date-templates.js';
import { FACT_RULES } from './fact-templates.js';
import { LANGUAGE_RULES, languageFamilyRule } from './language-templates.js';
import { NAME_RULES } from './name-templates.js';
import type { PageContext } from './page-context.js';
import { TemplateCall, joined, type TemplateRule, trimGaps } from './template-call.js';
import { TEXT_RULES } from './text-templates.js';

const RULES = new Map<string, TemplateRule>(
  [...TEXT_RULES, ...FACT_RULES, ...DATE_RULES, ...NAME_RULES, ...CITATION_RULES, ...LANGUAGE_RULES].flatMap(
    ([names, rule]) => names.split(/,\s+/).map((name) => [name, rule] as const),
  ),
);

const MAX_NAME_LENGTH = 100;
/** Names that say what the template shows: a country as `{{FRA}}`, and a region by its ISO code, as `{{IT-TOS}}`. */
const PLACE = /^(?:(?!TOC|DAB|POV|AFD)[A-Z]{3}|UK|US|[A-Z]{2}(?:-[A-Z]{2,3}){1,2})$/;
/** French, as in `{{XXe siècle}}` and `{{84e|Congrès}}`. */
const ORDINAL = /^(?:[IVX]+|\d+)(?:e|er|re)(?: siècle)?$/;
const CITATION = /^(?:v?cite|cita) /;

/**
 * A template's definition is another page, and often a Lua program, so none is run. The templates that put words into
 * a sentence have rules here. The rest (infoboxes, navigation, notices, footnotes) give nothing.
 */
export function expandTemplate(parts: string[], equals: number[], page: PageContext): string | undefined {
  const written = trimGaps(parts[0]);
  const colon = written.indexOf(':');
  if (colon < 0) return applyRule(written, parts, equals, page);
  const prefix = written.slice(0, colon).toLowerCase();
  const rest = trimGaps(written.slice(colon + 1));
  if (prefix === 'subst' || prefix === 'safesubst' || page.namespaces.get(prefix) === 10) {
    return applyRule(rest, parts, equals, page);
  }
  return parserFunction(prefix, rest, parts, equals);
}

function applyRule(written: string, parts: string[], equals: number[], page: PageContext): string | undefined {
  if (written.length > MAX_NAME_LENGTH) return undefined;
  const lower = written.toLowerCase();
  const name = lower.includes('_') ? lower.replaceAll('_', ' ') : lower;
  const rule = RULES.get(name) ?? languageFamilyRule(name) ?? (CITATION.test(name) ? citation : undefined);
  if (rule) return rule(new TemplateCall(name, parts, equals, page));
  if (ORDINAL.test(written)) return joined(' ', written, new TemplateCall(name, parts, equals, page).get(1));
  if (!PLACE.test(written)) return undefined;
  // With unnamed arguments, three capitals are more often a database. `Ziel` names a place in the country, in German.
  const call = new TemplateCall(name, parts, equals, page);
  return parts.length === 1 ? written : call.get('ziel');
}

function parserFunction(name: string, first: string, parts: string[], equals: number[]): string | undefined {
  switch (name) {
    case 'formatnum':
    case '#formatdate':
    case '#dateformat':
    case 'lcfirst':
    case 'ucfirst':
      return first;
    case '#expr':
      return evaluate(first);
    case 'lc':
      return first.toLowerCase();
    case 'uc':
      return first.toUpperCase();
    case '#if':
      return trimGaps(parts[first ? 1 : 2] ?? '');
    case '#ifeq':
      return trimGaps(parts[first === trimGaps(parts[1] ?? '') ? 2 : 3] ?? '');
    case '#switch':
      return switchCase(first, parts, equals);
    default:
      return undefined;
  }
}

function switchCase(wanted: string, parts: string[], equals: number[]): string {
  let matched = false;
  let fallback = '';
  for (let i = 1; i < parts.length; i++) {
    const key = trimGaps(equals[i] < 0 ? parts[i] : parts[i].slice(0, equals[i]));
    const value = parts[i].slice(equals[i] + 1);
    matched ||= key === wanted;
    if (matched && equals[i] >= 0) return trimGaps(value);
    if (key === '#default' || (equals[i] < 0 && i === parts.length - 1)) fallback = value;
  }
  return trimGaps(fallback);
}
