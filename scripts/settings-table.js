// Rewrites the table of docs/configuration.md from the settings table. Run it after a build.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SETTINGS, namesOf } from '@shoal/core';
import { format, resolveConfig } from 'prettier';
import { root } from './run-step.js';

export const PAGE = join(root, 'docs/configuration.md');

/**
 * @param {import('@shoal/core').Setting<unknown>} setting
 * @returns {string}
 */
function rowOf(setting) {
  const { fallback, description, expects, usedBy, standalone } = setting;
  const code = (/** @type {(string | undefined)[]} */ names) =>
    names.flatMap((name) => (name ? `\`${name}\`` : [])).join(', ');
  const names = namesOf(setting);
  const usual = expects.startsWith('a duration') && fallback ? `${fallback}s` : String(fallback ?? '');
  const choices = expects.startsWith('one of') && expects.length < 60 ? `: ${expects.slice('one of '.length)}` : '';
  const notes = [usedBy && (usedBy === 'both' ? 'C, W' : 'W'), standalone && 'not `serve`'].filter(Boolean).join('; ');
  const cells = [
    code(names.map(({ variable }) => variable)),
    code(names.map(({ flag }) => flag?.split(' ')[0])),
    code([usual]),
    description.replaceAll('*', '\\*') + choices,
    notes || 'C',
  ];
  return `| ${cells.join(' | ')} |`;
}

/** @returns {Promise<string>} The page as it should be. */
export async function currentPage() {
  const settings = Object.values(SETTINGS).filter(({ variable }) => !variable.startsWith('LIMIT_'));
  const table = ['| variable | flag | default | meaning | read by |', '| - | - | - | - | - |', ...settings.map(rowOf)];
  const page = readFileSync(PAGE, 'utf8').replace(/^\| variable .*\n(\|.*\n)*/m, () => `${table.join('\n')}\n`);
  return format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE });
}

if (process.argv[1] === import.meta.filename) writeFileSync(PAGE, await currentPage());
