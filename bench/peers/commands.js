import { createRequire } from 'node:module';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** Loads from the folder that the peer was installed into, which is the script's first argument. */
export const load = createRequire(join(process.argv[2], 'package.json'));

/** Answers each line of standard input, a command's name and perhaps its argument, with a line of JSON. */
export async function answer(commands) {
  for await (const line of createInterface(process.stdin)) {
    const [name, ...words] = line.split(' ');
    console.log(JSON.stringify(await commands[name](words.join(' '))));
  }
}

/** Asks one query at a time. `search` gives whole documents. */
export async function timeEach(queries, search) {
  const run = { milliseconds: [], keys: [] };
  for (const query of queries) {
    const started = performance.now();
    const documents = await search(query);
    run.milliseconds.push(performance.now() - started);
    if (documents.some(({ content }) => typeof content !== 'string')) throw new Error('a hit lacks its document');
    run.keys.push(documents.map(({ key }) => key));
  }
  return run;
}
