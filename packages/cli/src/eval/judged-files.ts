import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ShoalError, localId } from '@shoal/core';
import { keyOf } from '@shoal/ranking';
import { badLine, fieldOf, parseJson, readAllLines, readLines, type Line } from './lines.js';

export interface JudgedQuery {
  id: string;
  text: string;
  /** Of the relevant documents, by `comparable` key. Empty where all that were judged are not relevant. */
  grades: Map<string, number>;
}

export interface CorpusDocument {
  key: string;
  title?: string;
  /** Markdown that starts with the title. */
  content: string;
}

/** A key as the server compares it: without ASCII case. */
export function comparable(key: string): string {
  return keyOf({ id: localId(key, '') });
}

/** The files of a folder in BEIR's layout. Each is looked for when it is asked for. */
export function findBeirFiles(
  folder: string,
  split: string = 'test',
): Record<'corpus' | 'queries' | 'qrels', () => string> {
  const find = (...names: string[]): string => {
    const paths = names.flatMap((name) => [join(folder, name), join(folder, `${name}.gz`)]);
    const found = paths.find((path) => existsSync(path));
    if (!found) throw new ShoalError('invalid', `${folder} holds no ${names.join(' or ')}`);
    return found;
  };
  return {
    corpus: () => find('corpus.jsonl'),
    queries: () => find('queries.jsonl'),
    qrels: () => find(`qrels/${split}.tsv`, ...(split === 'test' ? ['qrels.tsv'] : [])),
  };
}

function readBeirRow(line: Line): { id: string; text: string; title?: string } {
  const row = parseJson(line);
  const [id, text, title] = [fieldOf(row, '_id') ?? fieldOf(row, 'id'), fieldOf(row, 'text'), fieldOf(row, 'title')];
  if ((typeof id !== 'string' && typeof id !== 'number') || typeof text !== 'string') {
    throw badLine(line, 'expected an object with _id and text');
  }
  return { id: String(id), text, title: typeof title === 'string' ? title : undefined };
}

export async function* readCorpus(path: string): AsyncIterable<CorpusDocument> {
  for await (const line of readLines(path)) {
    const { id, title, text } = readBeirRow(line);
    yield { key: id, title, content: title ? `# ${title}\n\n${text}` : text };
  }
}

/** TREC's topics, whose tags are seldom closed. The query is the title. */
export function readTopics(lines: Line[], place: string): [id: string, text: string][] {
  const topics = lines
    .map(({ text }) => text)
    .join(' ')
    .split(/<top>/i);
  return topics.slice(1).map((topic, at) => {
    const id = /<num>\s*(?:Number:\s*)?([^\s<]+)/i.exec(topic)?.[1];
    const title = /<title>\s*(?:Topic:)?([^<]*)/i.exec(topic)?.[1].trim();
    if (!id || !title) throw badLine({ place }, `topic ${at + 1} needs a <num> and a <title>`);
    return [id, title];
  });
}

/** Topics write 051 where their judgments write 51. */
function plainId(id: string): string {
  return id.replace(/^0+(?=\d+$)/, '');
}

async function readQueries(path: string): Promise<Map<string, string>> {
  const lines = await readAllLines(path);
  const readLine = (line: Line): [id: string, text: string] => {
    if (line.text.startsWith('{')) {
      const { id, text } = readBeirRow(line);
      return [id, text];
    }
    const tab = line.text.indexOf('\t');
    if (tab < 0) throw badLine(line, 'expected a query as JSON with _id and text, or as an id, a tab and the text');
    return [line.text.slice(0, tab).trim(), line.text.slice(tab + 1).trim()];
  };
  const queries = new Map<string, string>();
  for (const [id, text] of lines[0].text.startsWith('<') ? readTopics(lines, path) : lines.map(readLine)) {
    if ((queries.get(plainId(id)) ?? text) !== text) throw badLine({ place: path }, `two queries have the id ${id}`);
    queries.set(plainId(id), text);
  }
  return queries;
}

/** BEIR's `query document grade` under a header, or TREC's `query 0 document grade`. */
function readJudgment(line: Line, first: boolean): { query: string; key: string; grade: number } | undefined {
  const tabbed = line.text.split('\t');
  const cells = tabbed.length >= 3 ? tabbed.map((cell) => cell.trim()) : line.text.split(/\s+/);
  const grade = Number(cells[cells.length - 1]);
  const fits = cells.length === 3 || cells.length === 4;
  if (fits && Number.isFinite(grade)) return { query: cells[0], key: cells[cells.length - 2], grade };
  if (fits && first) return undefined;
  throw badLine(line, 'expected a judgment: a query, a document and a grade, with or without a 0 after the query');
}

/** The queries that have judgments, in the order of those. */
export async function readJudgedQueries(queriesPath: string, qrelsPath: string): Promise<JudgedQuery[]> {
  const texts = await readQueries(queriesPath);
  const queries = new Map<string, JudgedQuery>();
  for (const [at, line] of (await readAllLines(qrelsPath)).entries()) {
    const judgment = readJudgment(line, at === 0);
    if (!judgment) continue;
    const { query: id, key, grade } = judgment;
    const text = texts.get(plainId(id));
    if (!text?.trim()) throw badLine(line, `${queriesPath} has no text for query ${id}`);
    const query = queries.get(plainId(id)) ?? { id, text, grades: new Map<string, number>() };
    queries.set(plainId(id), query);
    if (grade > 0) query.grades.set(comparable(key), grade);
  }
  const judged = [...queries.values()];
  if (judged.every(({ grades }) => grades.size === 0)) throw badLine({ place: qrelsPath }, 'no document is relevant');
  return judged;
}
