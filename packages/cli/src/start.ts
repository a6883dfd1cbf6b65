// What bin/shoal.js imports. ../bundle.js replaces its output with the bundled program; `tsc` alone puts this one back.
export { main } from './main.js';
