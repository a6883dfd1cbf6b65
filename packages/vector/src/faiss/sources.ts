import { fileURLToPath } from 'node:url';

/** The folder of the C++ that set-up compiles into the addon. */
export const FAISS_SOURCES = fileURLToPath(new URL('../../native', import.meta.url));
