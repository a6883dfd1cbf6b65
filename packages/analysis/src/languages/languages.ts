import { createRequire } from 'node:module';
import { LANGUAGE_CODES, type LanguageCode } from '@shoal/core';
import type * as Snowball from 'snowball-stemmers';
import { foldAccents, lowerCase, shortened } from '../normalize.js';
import { stemEnglishWord } from './english.js';
import { stemPolish } from './polish.js';
import { STOP_WORDS } from './stop-words.js';

/** In lower case, each is also the name of its Snowball stemmer. */
const NAMES: Record<LanguageCode, string> = {
  ar: 'Arabic',
  da: 'Danish',
  de: 'German',
  en: 'English',
  es: 'Spanish',
  fi: 'Finnish',
  fr: 'French',
  hu: 'Hungarian',
  it: 'Italian',
  nl: 'Dutch',
  no: 'Norwegian',
  pl: 'Polish',
  pt: 'Portuguese',
  ro: 'Romanian',
  ru: 'Russian',
  sv: 'Swedish',
  ta: 'Tamil',
  tr: 'Turkish',
};

/** Letters that a language writes in two ways, of which its stemmer knows one. */
const SPELLINGS: Partial<Record<LanguageCode, (word: string) => string>> = {
  ro: (word) => word.replaceAll('ș', 'ş').replaceAll('ț', 'ţ'),
  ru: (word) => word.replaceAll('ё', 'е'),
};

const ENGLISH_WORD = /^[a-z]{3,}$/;
const LETTERS = /^[\p{L}\p{M}]{2,}$/u;

/** The library is nearly a megabyte, which a thread that reads only English need not load. */
function snowballStemmer(name: string): Snowball.Stemmer {
  return (createRequire(import.meta.url)('snowball-stemmers') as typeof Snowball).newStemmer(name.toLowerCase());
}

/** The rules of one language. */
export class Language {
  readonly code: LanguageCode;
  readonly name: string;
  /** Its place in LANGUAGES. */
  readonly number: number;
  readonly stopWords: ReadonlySet<string>;
  private stemmer: { stem(word: string): string } | undefined;

  constructor(code: LanguageCode, number: number) {
    this.code = code;
    this.name = NAMES[code];
    this.number = number;
    this.stopWords = new Set(STOP_WORDS[code].split(/\s+/));
  }

  /** Under any host locale. */
  lower(written: string): string {
    return lowerCase(this.code === 'tr' ? written.normalize('NFC').replaceAll('I', 'ı') : written);
  }

  /** The stemmer's own output for a word in lower case. */
  stem(word: string): string {
    this.stemmer ??= this.code === 'pl' ? { stem: stemPolish } : snowballStemmer(this.name);
    return this.stemmer.stem(SPELLINGS[this.code]?.(word) ?? word);
  }

  /**
   * A word without case or accents, and its stem likewise. Undefined for a stop word. Stemmers read accents, so those
   * go last, except in English, whose stemmer knows none. Numbers and identifiers are their own stems.
   */
  analyse(written: string): { word: string; stem: string } | undefined {
    const lower = this.lower(written);
    if (this.stopWords.has(lower)) return undefined;
    const folded = foldAccents(lower);
    if (folded === '') return undefined;
    const word = shortened(folded);
    if (this.code === 'en') return { word, stem: ENGLISH_WORD.test(word) ? stemEnglishWord(word) : word };
    return { word, stem: (word === folded && LETTERS.test(lower) && foldAccents(this.stem(lower))) || word };
  }
}

export const LANGUAGES: Language[] = LANGUAGE_CODES.map((code, number) => new Language(code, number));
export const ENGLISH: Language = LANGUAGES[LANGUAGE_CODES.indexOf('en')];

const BY_CODE = new Map<string, Language>(LANGUAGES.map((language) => [language.code, language]));
for (const written of ['nb', 'nn']) BY_CODE.set(written, LANGUAGES[LANGUAGE_CODES.indexOf('no')]);

/** Reads `pl`, `PL`, `pl_PL` and `pl-PL` alike. Undefined for a language that has no rules here. */
export function findLanguage(tag: string | undefined): Language | undefined {
  return tag === undefined ? undefined : (BY_CODE.get(tag) ?? BY_CODE.get(tag.split(/[-_]/, 1)[0].toLowerCase()));
}

/** The language that a document is indexed in. */
export function languageOf(document: { lang?: string; fallbackLang?: string }): Language {
  return findLanguage(document.lang) ?? findLanguage(document.fallbackLang) ?? ENGLISH;
}
