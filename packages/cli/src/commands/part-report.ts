import { messageOf } from '@shoal/core';
import { oneLine, print, printJson } from '../terminal.js';

/** Resolves with a few words on the part, or rejects saying what is missing and how to get it. */
export type Check = () => Promise<string>;

interface PartStatus {
  part: string;
  status: 'ok' | 'missing' | 'unused';
  detail: string;
}

async function statusOf(part: string, check: Check | undefined): Promise<PartStatus> {
  if (!check) return { part, status: 'unused', detail: 'the embedding provider is none' };
  try {
    return { part, status: 'ok', detail: await check() };
  } catch (error) {
    return { part, status: 'missing', detail: messageOf(error) };
  }
}

/** Runs the checks in turn, with a line for each. Resolves with whether every part that is needed is there. */
export async function reportParts(checks: Record<string, Check | undefined>, json: boolean): Promise<boolean> {
  const parts: PartStatus[] = [];
  for (const [name, check] of Object.entries(checks)) {
    const found = await statusOf(name, check);
    parts.push(found);
    if (!json) print(`${found.status.padEnd(8)} ${name.padEnd(12)} ${oneLine(found.detail)}`);
  }
  const ok = parts.every(({ status }) => status !== 'missing');
  if (json) printJson({ ok, parts });
  return ok;
}
