import { render } from 'preact';
import { App } from './shell/app.js';
import { applyTheme, savedTheme } from './shell/theme.js';

applyTheme(savedTheme());
// A file that misses the drop zone would replace the panel, and end its uploads.
for (const type of ['dragover', 'drop'] as const) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault());
}
render(<App />, document.body);
