import { ShoalError } from '@shoal/core';

export type TemplateValues = ReadonlyMap<string, string>;

const PLACEHOLDER = /\{\{\s*([^{}\s]+)\s*\}\}/g;
/** Of a value in a URL or a header, where servers take a few kilobytes in all. */
const MOST_CHARACTERS = 1000;

/** One pass, so that a value is never read as a template. An unknown name gives nothing. */
function fill(template: string, values: TemplateValues, escape: (value: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name: string) =>
    escape((values.get(name) ?? '').slice(0, MOST_CHARACTERS).toWellFormed()),
  );
}

/** A value stays inside its own path segment or query parameter. */
export function fillUrl(template: string, values: TemplateValues): string {
  // A segment of dots climbs the path however it is escaped, so its dots are escaped twice.
  const escape = (value: string): string =>
    /^\.\.?$/.test(value) ? '%252E'.repeat(value.length) : encodeURIComponent(value);
  const [path, ...rest] = template.split(/(?=\?)/);
  return fill(path, values, escape) + fill(rest.join(''), values, encodeURIComponent);
}

/** Whatever is not printable ASCII is percent-encoded as UTF-8, and so is `%`. */
export function fillHeader(template: string, values: TemplateValues): string {
  return fill(template, values, (value) => value.replace(/[^\x20-\x24\x26-\x7e]+/gu, encodeURIComponent));
}

/** Documents must not choose where deliveries go. */
export function checkFixedHost(template: string): void {
  if (!/^[^:]*:[/\\]*[^/\\?#]*/.exec(template.replace(/[\t\n\r]/g, ''))?.[0].includes('{{')) return;
  throw new ShoalError('invalid', "a URL's host must not hold a {{template}}: put it in the path or the query");
}
