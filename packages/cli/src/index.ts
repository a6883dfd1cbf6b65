export { prepareNativeParts } from './setup/parts.js';
