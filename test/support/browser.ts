import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

export const CHROMIUM = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

/** So that the browser itself calls no other host. */
const QUIET = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];

/** A page in headless Chromium, and a list of all that it must not do: log an error, throw, or ask another host. */
export async function openPage(t, origin) {
  const browser = await chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', ...QUIET] });
  t.teardown(() => browser.close());
  const page = await browser.newPage({ baseURL: origin, viewport: { width: 1360, height: 860 } });
  page.setDefaultTimeout(90_000);
  const faults = [];
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => request.url().startsWith(`${origin}/`) || faults.push(`asked ${request.url()}`));
  return { page, faults };
}

/** Drags files or folders from the disk onto an element, as the desktop would. */
export async function dropOn(target, files) {
  const { x, y, width, height } = await target.boundingBox();
  const devTools = await target.page().context().newCDPSession(target.page());
  const drag = { x: x + width / 2, y: y + height / 2, data: { items: [], files, dragOperationsMask: 1 } };
  for (const type of ['dragEnter', 'dragOver', 'drop'])
    await devTools.send('Input.dispatchDragEvent', { type, ...drag });
}
