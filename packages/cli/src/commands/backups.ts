import type { Server } from '../client/server.js';
import { oneLine, print, printJson } from '../terminal.js';

export async function backup(server: Server, name: string | undefined, json: boolean): Promise<void> {
  const query = name === undefined ? '' : `?to=${encodeURIComponent(name)}`;
  const reply = await server.get<{ backup: string; path: string }>(`v1/backup${query}`);
  if (json) printJson(reply);
  else print(`Wrote ${oneLine(reply.path)} on the coordinator's machine.`);
}

export async function restore(
  server: Server,
  request: { from: string; accounts?: boolean },
  json: boolean,
): Promise<void> {
  const reply = await server.post<{ restored: string }>('v1/restore', request);
  if (json) printJson(reply);
  else print(`Restored ${oneLine(reply.restored)}.`);
}
