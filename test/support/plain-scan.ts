import assert from 'node:assert/strict';
import { languageOf, tokensOf } from '../../packages/analysis/dist/index.js';
import { textQueryOf } from './plain-search.ts';

export function editDistance(from, to) {
  const letters = [...to];
  let row = Array.from({ length: letters.length + 1 }, (_, n) => n);
  for (const letter of from) {
    const next = [row[0] + 1];
    letters.forEach((other, n) => next.push(Math.min(next[n] + 1, row[n + 1] + 1, row[n] + Number(letter !== other))));
    row = next;
  }
  return row.at(-1);
}

export function globOf(pattern) {
  return new RegExp(`^${pattern.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'u');
}

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const tokenized = new WeakMap();

function tokensIn(document, field) {
  if (!tokenized.has(document)) tokenized.set(document, {});
  const values = field === 'content' ? [document.content] : (new Map(document.meta).get(field.slice(5)) ?? []);
  return (tokenized.get(document)[field] ??= values.flatMap((value, n) =>
    tokensOf(value, languageOf(document), 'document').map((token) => ({
      ...token,
      position: token.position + 100 * n,
    })),
  ));
}

function sampleHash(id) {
  const hash = Buffer.from(id).reduce((mixed, byte) => Math.imul(mixed ^ byte, 0x01000193), 0x811c9dc5 | 0);
  return Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 1;
}

/**
 * The slow twin of the index and the planner. It scores every one of `{ id, lang, content, meta }` by the formulas of
 * docs/search.md, reading their tokens. A term here is a test of a token, and a clause is a function of a document
 * that gives a list of `[labels, score]`, or undefined.
 */
export function scoreEverything(documents, request) {
  const { root, algorithm, fields, fuzzy, broad } = textQueryOf(request);
  const k1 = algorithm === 'pmisparse' ? 1.5 : 1.2;
  const lengths = fields.map(([field]) => documents.map((each) => tokensIn(each, field).length).filter(Boolean));
  const means = lengths.map((each) => sum(each) / each.length);
  const vocabulary = new Map();
  for (const [field] of fields)
    for (const each of documents)
      for (const token of tokensIn(each, field)) vocabulary.set(`${token.word} ${token.stem}`, token);

  const holds = (document, is) => fields.some(([field]) => tokensIn(document, field).some(is));
  const choice = (label, is) => ({ label, is, df: documents.filter((each) => holds(each, is)).length });
  const idf = (df) => {
    const n = Math.max(df, ...lengths.map(({ length }) => length));
    return algorithm === 'tfidf' ? Math.log(n / df) : Math.log((n - df + 0.5) / (df + 0.5) + 1);
  };
  /** Takes a frequency and a length for each field. */
  const saturated = (found) => {
    const [[tf, length]] = found;
    if (algorithm === 'tfidf') return tf / length;
    if (algorithm !== 'bm25f') return (tf * (k1 + 1)) / (tf + k1 * (0.25 + (0.75 * length) / means[0]));
    const blended = sum(found.map(([f, dl], n) => (f ? (fields[n][1] * f) / (0.25 + (0.75 * dl) / means[n]) : 0)));
    return blended / (k1 + blended);
  };

  const frequency = (tokens, slots, { offsets = [0], within = 0 }) => {
    const places = slots.map((slot) =>
      tokens.filter((token) => slot.some(({ is }) => is(token))).map((t) => t.position),
    );
    if (!within)
      return places[0].filter((at) => places.every((each, n) => each.includes(at - offsets[0] + offsets[n]))).length;
    const spanFrom = (first) =>
      Math.max(...places.map((each) => Math.min(...each.filter((at) => at >= first)))) - first;
    const span = Math.min(...places.flat().map(spanFrom));
    return span <= within ? Math.max(0.1, (within + 1 - span) / (within + 1)) : 0;
  };
  const unit =
    (slots, weight, shape = {}, ceiling = Infinity) =>
    (document) => {
      const found = fields
        .map(([field]) => tokensIn(document, field))
        .map((all) => [frequency(all, slots, shape), all.length]);
      if (!found.some(([tf]) => tf > 0)) return undefined;
      const labels = slots.flat().flatMap(({ label, is }) => (holds(document, is) ? label : []));
      return [[labels, Math.min(ceiling, weight * saturated(found))]];
    };
  const total = (parts) => sum(parts.map(([, score]) => score));
  const any = (clauses) => (document) => {
    const found = clauses.map((clause) => clause(document)).filter(Boolean);
    return found.length > 0 ? found.flat() : undefined;
  };
  const best = (clauses) => (document) =>
    clauses
      .map((clause) => clause(document))
      .reduce((top, each) => (each && (!top || total(each) > total(top) + 1e-10) ? each : top), undefined);
  const all = (needed, optional) => (document) => {
    const found = needed.map((clause) => clause(document));
    return found.every(Boolean) ? [...found.flat(), ...(optional?.(document) ?? [])] : undefined;
  };

  const typosOf = ({
    label,
    term: {
      stem,
      words: [typed],
    },
  }) => {
    const near = (from, to) =>
      editDistance(from, to) <= Math.min(fuzzy, [...from].length - 1) ? editDistance(from, to) : 0;
    const found = new Map();
    for (const token of vocabulary.values()) {
      const whole = stem !== undefined && near(stem, token.stem);
      const [text, edits] = whole ? [token.stem, whole] : [token.word, near(typed, token.word)];
      if (!edits || token.stem === stem) continue;
      const shared = [...typed, ''].findIndex((letter, n) => letter !== text[n]);
      const name = `${stem === undefined ? '' : token.stem}\0${whole ? '' : text}`;
      const is = (each) => (stem === undefined || each.stem === token.stem) && (whole || each.word === text);
      found.set(name, { name, edits, shared, is, label: `${label}~${stem === undefined ? text : token.stem}` });
    }
    const ranked = [...found.values()].sort(
      (a, b) => a.edits - b.edits || b.shared - a.shared || order(a.name, b.name),
    );
    const kept = ranked.slice(0, 32).map((each) => ({ ...each, ...choice(each.label, each.is) }));
    return kept.sort((a, b) => a.edits - b.edits || b.df - a.df);
  };
  const [asked, typed] = [new Set(), new Map()];
  let positive = false;
  const place = (clause, negated) => {
    positive ||= !negated;
    if (clause.kind === 'pattern') {
      const glob = globOf(clause.pattern);
      const stems = new Set([...vocabulary.values()].flatMap(({ word, stem }) => (glob.test(word) ? stem : [])));
      return {
        exact: [...stems].map((stem) => choice(stem, (each) => each.stem === stem && glob.test(each.word))),
        typos: [],
      };
    }
    const { stem, words } = clause.term;
    const exact = choice(clause.label, (each) => each.stem === stem || words.includes(each.word));
    asked.add(clause.label);
    if (!negated) typed.set(clause.label, exact);
    return { exact: exact.df ? [exact] : [], typos: fuzzy && !negated ? typosOf(clause) : [], word: exact };
  };
  /** Four fifths of the least that an exact match can score. */
  const ceilingOf = (places, weight, tf) => {
    const floors = fields.map(([field], n) => {
      const longest = ({ word }) =>
        Math.max(0, ...documents.map((each) => tokensIn(each, field)).map((t) => (t.some(word.is) ? t.length : 0)));
      const length = Math.min(...places.filter(({ word }) => word).map(longest));
      return length ? weight * saturated(fields.map((_, other) => [other === n ? tf : 0, length])) : Infinity;
    });
    return 0.8 * Math.min(...floors);
  };

  const compile = (clause, negated) => {
    const each = (clauses) => clauses.map((inner) => compile(inner, negated));
    if (clause.kind === 'any') return any(each(clause.of));
    if (clause.kind === 'all') return all(each(clause.of), clause.optional && compile(clause.optional, negated));
    if (clause.kind === 'not') {
      const excluded = compile(clause.of, !negated);
      return (document) => (excluded(document) || !holds(document, () => true) ? undefined : []);
    }
    if (clause.kind !== 'phrase') {
      const found = place(clause, negated);
      const { exact, typos } = found;
      const weigh = (df) => (clause.repeats ?? 1) * idf(df);
      const ceiling = typos.length && exact.length ? ceilingOf([found], weigh(exact[0].df), 1) : Infinity;
      const mistyped = typos.map((typo) => unit([[typo]], 0.8 * weigh(Math.max(typo.df, typos[0].df)), {}, ceiling));
      return best([any(exact.map((term) => unit([[term]], weigh(term.df)))), ...mistyped]);
    }
    const places = clause.parts.map((part) => place(part, negated));
    const weigh = (slots) => sum(slots.map((slot) => idf(Math.max(...slot.map(({ df }) => df)))));
    const [exact, loose] = [places.map((at) => at.exact), places.map((at) => [...at.exact, ...at.typos])];
    if (places.every(({ typos }) => typos.length === 0)) return unit(exact, weigh(exact), clause);
    const ceiling = exact.every(({ length }) => length)
      ? ceilingOf(places, weigh(exact), clause.within ? 0.1 : 1)
      : Infinity;
    return best([unit(exact, weigh(exact), clause), unit(loose, 0.8 * weigh(loose), clause, ceiling)]);
  };

  const neighboursOf = ({ is }) => {
    const sample = documents.filter((each) => holds(each, is)).sort((a, b) => sampleHash(a.id) - sampleHash(b.id));
    const met = sample.slice(0, 64).flatMap((document) => {
      const tokens = tokensIn(document, 'content');
      const centres = tokens.filter(is).slice(0, 8);
      const near = tokens.filter(
        (token) => !is(token) && centres.some((at) => Math.abs(at.position - token.position) <= 5),
      );
      return [...new Set(near.map(({ stem }) => stem))];
    });
    return [...new Set(met)]
      .map((stem) => ({ stem, count: met.filter((each) => each === stem).length }))
      .filter(({ count }) => count >= 2)
      .sort((a, b) => b.count - a.count || order(a.stem, b.stem))
      .slice(0, 32)
      .filter(({ stem }) => !asked.has(stem))
      .map(({ stem, count }) => ({ stem, count, term: choice(`~${stem}`, (each) => each.stem === stem) }))
      .map((each) => ({ ...each, pmi: Math.log(each.count / met.length / (each.term.df / sum(lengths[0]))) }))
      .filter(({ pmi }) => pmi > 0)
      .sort((a, b) => b.pmi - a.pmi || order(a.stem, b.stem))
      .slice(0, 5)
      .map(({ term, pmi }) => unit([[term]], 0.35 * Math.min(pmi / 5, 1) * idf(term.df)));
  };

  let matcher = root && compile(root, false);
  if (!positive) return [];
  if (algorithm === 'pmisparse') {
    const related = any([...typed.values()].flatMap(neighboursOf));
    matcher = broad ? any([matcher, related]) : all([matcher], related);
  }
  const filter = Object.entries(request.filterMeta ?? {});
  return documents.flatMap((document) => {
    const passes = filter.every(([name, values]) =>
      values.some((value) => new Map(document.meta).get(name)?.includes(value)),
    );
    const parts = passes && matcher(document);
    return parts
      ? { id: document.id, score: total(parts), matched: [...new Set(parts.flatMap(([labels]) => labels))] }
      : [];
  });
}

/** Throws unless `hits`, each `{ id, score, matched }`, are all of the plain scan's, best first. */
export function checkAgainstScan(hits, documents, request) {
  const expected = new Map(scoreEverything(documents, request).map((hit) => [hit.id, hit]));
  const about = JSON.stringify(request);
  assert.deepEqual(hits.map(({ id }) => id).sort(), [...expected.keys()].sort(), about);
  for (const [rank, { id, score, matched }] of hits.entries()) {
    assert.ok(Math.abs(score - expected.get(id).score) < 1e-8, `${about}: ${score} for ${expected.get(id).score}`);
    assert.equal(`${matched.toSorted()} ${about}`, `${expected.get(id).matched.sort()} ${about}`);
    const above = hits[rank - 1];
    assert.ok(!above || above.score > score || (above.score === score && above.id < id), about);
  }
}
