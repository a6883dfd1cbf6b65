const CONVERSION = /-\{([^{}]*)\}-/g;
const VARIANT = /^\s*(?:zh|sr|kk|ku|gan|uz)(?:-[a-z]{2,4})?\s*:([^;]*)/i;

/** Chinese, Serbian and other wikis spell a word for each script as `-{zh-hans:a; zh-hant:b}-`. The first is kept. */
export function chooseVariants(text: string): string {
  if (!text.includes('}-')) return text;
  return text.replace(CONVERSION, (_, rule: string) => {
    const flags = /^([A-Z;-]{1,5})\|/.exec(rule);
    // These flags define or remove a rule for the page, and show nothing.
    if (flags && /[HT-]/.test(flags[1])) return '';
    const body = rule.slice(flags?.[0].length);
    return VARIANT.exec(body)?.[1].trim() ?? body;
  });
}
