import { AUTOMATION_TOOLS } from './automation.js';
import { COLLECTION_TOOLS } from './collections.js';
import { DOCUMENT_TOOLS } from './documents.js';
import { MEMORY_TOOLS } from './memory.js';
import { SEARCH_TOOLS } from './searches.js';
import type { Tool } from './tool.js';

const ALL = [...SEARCH_TOOLS, ...DOCUMENT_TOOLS, ...COLLECTION_TOOLS, ...AUTOMATION_TOOLS, ...MEMORY_TOOLS];

export const TOOLS = new Map<string, Tool>(ALL.map((each) => [each.listed.name, each]));
