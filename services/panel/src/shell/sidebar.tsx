import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Icon } from '../parts/icon.js';
import { linkTo } from './place.js';
import { credential, useSession } from './session.js';
import { THEMES, applyTheme, savedTheme } from './theme.js';

const SECTIONS = [
  ['search', 'Search'],
  ['collections', 'Collections'],
  ['import', 'Import'],
  ['routers', 'Routers'],
  ['cluster', 'Cluster'],
] as const;

export type Section = (typeof SECTIONS)[number][0];

function logOut(): void {
  credential.set('');
  location.reload();
}

export function Sidebar({ section }: { section: Section | undefined }): VNode {
  const { config, username, isAdmin, writable } = useSession();
  const [theme, setTheme] = useState(savedTheme);
  const nextTheme = (): void => {
    const next = THEMES[(THEMES.indexOf(theme) + 1) % THEMES.length];
    applyTheme(next);
    setTheme(next);
  };
  return (
    <header class="sidebar">
      <a class="brand" href={linkTo('search')}>
        <img src="panel/icon.svg" alt="" width="28" height="28" />
        Shoal
        <small>{writable ? config.version : 'read-only'}</small>
      </a>
      <nav aria-label="Sections">
        {SECTIONS.filter(([name]) => isAdmin || name !== 'cluster').map(([name, title]) => (
          <a key={name} href={linkTo(name)} aria-current={name === section ? 'page' : undefined}>
            <Icon name={name} />
            {title}
          </a>
        ))}
      </nav>
      <div class="account">
        <a class="button quiet" href="docs" target="_blank">
          <Icon name="reference" />
          <span>API reference</span>
        </a>
        <button class="quiet" onClick={nextTheme}>
          <Icon name="theme" />
          <span>Theme: {theme}</span>
        </button>
        {username !== undefined && (
          <button class="quiet" onClick={logOut}>
            <Icon name="leave" />
            <span>Log out {username}</span>
          </button>
        )}
      </div>
    </header>
  );
}
