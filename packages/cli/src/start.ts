// What bin/shoal.js imports. ../bundle.js replaces its output with the bundled program; `tsc` alone puts this one back.
// `node --conditions=unbundled` goes straight to main.js, for whatever patches or traces the modules in dist/.
export { main } from './main.js';
