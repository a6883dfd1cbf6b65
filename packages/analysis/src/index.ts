export { chunkMarkdown, type Chunk } from './chunker.js';
export { analyseQuery, type AnalysedQuery } from './query-terms.js';
export { ANALYSIS_VERSION, Tokenizer, type TokenSink } from './tokenizer.js';
export { Vocabulary } from './vocabulary.js';
