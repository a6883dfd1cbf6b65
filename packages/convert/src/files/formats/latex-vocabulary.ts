function byWord<T>(table: [value: T, words: string][]): Map<string, T> {
  return new Map(table.flatMap(([value, words]) => words.split(/\s+/).map((word) => [word, value] as const)));
}

/** Outermost first. */
export const SECTIONS = ['part', 'chapter', 'section', 'subsection', 'subsubsection', 'paragraph', 'subparagraph'];

/** Commands whose last argument goes into a tag. */
export const WRAPPERS = byWord([
  ['b', 'textbf'],
  ['i', 'emph textit textsl'],
  ['code', 'texttt lstinline'],
  ['s', 'sout'],
  ['sup', 'textsuperscript'],
  ['note', 'footnote footnotetext thanks'],
  ['p', 'caption author date'],
  ['h1', 'title'],
  ['h2', 'frametitle'],
]);

/** Commands that style the rest of their group. */
export const DECLARATIONS = byWord([
  ['b', 'bf bfseries'],
  ['i', 'em it itshape sl slshape'],
  ['code', 'tt ttfamily'],
]);

export const SYMBOLS = byWord([
  ['LaTeX', 'LaTeX'],
  ['LaTeX2e', 'LaTeXe'],
  ['TeX', 'TeX'],
  ['…', 'ldots dots textellipsis'],
  ['\\', 'textbackslash'],
  ['~', 'textasciitilde'],
  ['<', 'textless'],
  ['>', 'textgreater'],
  ['–', 'textendash'],
  ['—', 'textemdash'],
  ['€', 'euro texteuro'],
  ['°', 'textdegree'],
  [', ', 'and'],
  [' ', ', ; : quad qquad space enspace hfill newblock'],
  ...[...'&%$#_{}'].map((sign): [string, string] => [sign, sign]),
]);

export const CITATIONS = new Set('cite citep citet autocite parencite textcite ref eqref autoref cref Cref'.split(' '));

/** Commands whose arguments are not text, with those arguments in xparse's notation. */
export const SILENT = byWord([
  ['m', 'label index pagestyle thispagestyle bibliography bibliographystyle hypersetup geometry graphicspath cline'],
  ['m', 'pagenumbering nocite lstset usetikzlibrary phantom pageref hyphenation theoremstyle'],
  ['s m', 'vspace hspace'],
  ['o m', 'usepackage documentclass color rowcolor cellcolor'],
  ['s o o m', 'includegraphics'],
  ['o d() m', 'cmidrule'],
  ['m m', 'setlength addtolength setcounter addtocounter fontsize'],
  ['o m m', 'rule'],
  ['m m m', 'addcontentsline'],
  ['o m m m', 'definecolor'],
  ['s m o m o', 'newtheorem'],
  ['s m o o m m', 'newenvironment renewenvironment'],
]);

/** The arguments of the commands above, for those that the parser does not know. */
export const SIGNATURES = Object.fromEntries(
  [
    ...SILENT,
    ...[...CITATIONS].map((name) => [name, 's o o m']),
    ...byWord([
      ['m', 'url sout textsuperscript thanks input include'],
      ['o m', 'footnotetext'],
      ['m m m', 'multicolumn'],
      ['o m o m o m', 'multirow'],
    ]),
  ].map(([name, signature]) => [name, { signature }]),
);

export const ENVIRONMENTS = byWord([
  ['ul', 'itemize description thebibliography compactitem'],
  ['ol', 'enumerate compactenum'],
  ['blockquote', 'quote quotation verse'],
  ['table', 'tabular tabular* tabularx tabulary longtable'],
  ['pre', 'lstlisting minted Verbatim alltt'],
  ['unseen', 'comment tikzpicture picture filecontents filecontents*'],
]);

export const ENVIRONMENT_SIGNATURES = {
  'tabular*': { signature: 'm o m' },
  tabularx: { signature: 'm o m' },
  tabulary: { signature: 'm o m' },
  longtable: { signature: 'o m' },
  minipage: { signature: 'o o o m' },
  multicols: { signature: 'm' },
  'table*': { signature: 'o' },
  'figure*': { signature: 'o' },
};
