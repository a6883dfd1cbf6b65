import { Kept } from './kept.js';

export const THEMES = ['auto', 'light', 'dark'] as const;
export type Theme = (typeof THEMES)[number];

const kept = new Kept('localStorage', 'theme');

export function savedTheme(): Theme {
  return THEMES.find((theme) => theme === kept.get()) ?? 'auto';
}

export function applyTheme(theme: Theme): void {
  kept.set(theme);
  document.documentElement.dataset.theme = theme;
}
