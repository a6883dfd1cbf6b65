import type { Replies, Requests, ShoalClient } from '@shoal/client';
import { nameOf, printIndented } from '../results/documents.js';
import { note, outputTakesMore, print, printJsonText, showTime, warn } from '../terminal.js';

/** With the client's pauses, about two minutes: enough for a coordinator to restart. */
const RECONNECTIONS = 25;

function printChange(change: Replies['listChanges']['changes'][number]): void {
  if (change.type === 'delete') {
    return print(`${showTime(change.deletedAt)}  ${change.expired ? 'expire' : 'delete'}  [${nameOf(change)}]`);
  }
  const { updatedAt, version, contentMd } = change.document;
  print(`${showTime(updatedAt)}  put     [${nameOf(change)}] version ${version}`);
  printIndented('    ', contentMd);
}

export async function showChanges(
  server: ShoalClient,
  { follow, ...given }: Requests['listChanges'] & { follow?: boolean },
  json: boolean,
): Promise<void> {
  const request = json ? given : { includeContent: false, ...given };
  if (!follow) {
    const { text, value } = await server.raw('listChanges', request);
    if (json) return printJsonText(text);
    for (const change of value.changes) printChange(change);
    return note(`${value.hasMore ? 'There are more' : 'That is all so far'}: go on with --since ${value.cursor}`);
  }
  if (given.limit !== undefined) throw new Error('--follow has no end, and takes no --limit');
  for await (const { cursor, change, stalled } of server.streamChanges(request, { retries: RECONNECTIONS })) {
    if (stalled) warn(`changes are held up: ${stalled}`);
    if (!change) continue;
    if (json) printJsonText(JSON.stringify({ cursor, change }));
    else printChange(change);
    if (!(await outputTakesMore())) return;
  }
}
