export type RtfToken =
  | { kind: 'open' | 'close' }
  /** A control word, or a control symbol such as `~`. */
  | { kind: 'control'; name: string; value?: number }
  /** One character for each byte, in the code page of the font in use. */
  | { kind: 'bytes'; bytes: string };

/** Cuts RTF, read as Latin-1, into tokens. Line endings mean nothing in RTF, and binary data is passed over. */
export function* rtfTokens(source: string): Generator<RtfToken> {
  const pattern = /\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|\\'([\da-fA-F]{2})|\\([^])|([{}])|([^\\{}\r\n]+)/g;
  for (let match = pattern.exec(source); match; match = pattern.exec(source)) {
    const [, word, digits, hex, symbol, brace, text] = match as (string | undefined)[];
    if (word === 'bin') pattern.lastIndex += Math.max(0, Number(digits ?? 0));
    else if (word) yield { kind: 'control', name: word, value: digits === undefined ? undefined : Number(digits) };
    else if (brace) yield { kind: brace === '{' ? 'open' : 'close' };
    else if (symbol === '\n' || symbol === '\r') yield { kind: 'control', name: 'par' };
    else if (symbol && !'\\{}'.includes(symbol)) yield { kind: 'control', name: symbol };
    else yield { kind: 'bytes', bytes: hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (symbol ?? text ?? '') };
  }
}

/** Control words that stand for a character. */
export const RTF_CHARACTERS = new Map(
  Object.entries({
    '~': ' ',
    _: '-',
    tab: '\t',
    emdash: '—',
    endash: '–',
    emspace: ' ',
    enspace: ' ',
    qmspace: ' ',
    bullet: '•',
    lquote: '‘',
    rquote: '’',
    ldblquote: '“',
    rdblquote: '”',
    zwj: '\u200d',
    zwnj: '\u200c',
    nestcell: ' ',
  }),
);

/** The code page of each `\fcharset`. */
export const RTF_CHARSETS = new Map(
  Object.entries({
    0: 'cp1252',
    77: 'macintosh',
    128: 'cp932',
    129: 'cp949',
    134: 'cp936',
    136: 'cp950',
    161: 'cp1253',
    162: 'cp1254',
    163: 'cp1258',
    177: 'cp1255',
    178: 'cp1256',
    186: 'cp1257',
    204: 'cp1251',
    222: 'cp874',
    238: 'cp1250',
    254: 'cp437',
    255: 'cp850',
  }).map(([charset, page]) => [Number(charset), page]),
);

/** Groups that hold no text of the document, or a second copy of some. Others like them begin with `\*`. */
export const RTF_UNSEEN = new Set(
  `colortbl info pict nonshppict objdata sp shprslt nonesttables header headerl headerr headerf footer footerl footerr
   footerf listtable listoverridetable revtbl xe tc txe pn pntxta pntxtb annotation`.split(/\s+/),
);
