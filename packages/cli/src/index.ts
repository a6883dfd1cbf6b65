export { cacheFolder } from './setup/context.js';
export { unpackDebianPackages } from './setup/faiss/debian.js';
export { prepareNativeParts } from './setup/parts.js';
export { loadCorpus } from './eval/corpus.js';
export * from './eval/judged-files.js';
export { reliabilityDiagram, type Panel } from './eval/reliability-diagram.js';
export { evaluateRouter, type LabelledText } from './eval/router-evaluation.js';
export { evaluateSearch } from './eval/search-evaluation.js';
export { randomFrom } from './load/made-up.js';
