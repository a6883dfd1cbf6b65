export { createEmbedder, type Embedder } from './embedder.js';
export { LOCAL_MODEL, loadLocalModel, type LocalModel } from './local-model.js';
export { fetchModel, findModel } from './model-files.js';
export { yieldThisThread } from './priority.js';
