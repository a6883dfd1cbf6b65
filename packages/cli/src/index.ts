export { cacheFolder } from './setup/context.js';
export { unpackDebianPackages } from './setup/faiss/debian.js';
export { prepareNativeParts } from './setup/parts.js';
