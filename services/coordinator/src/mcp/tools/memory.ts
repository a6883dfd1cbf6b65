import type { Fields } from '../../listeners/binding.js';
import { addMessage, sessionHistory, summarizeSession } from '../../operations/memory/messages.js';
import { recall } from '../../operations/memory/recall.js';
import { listSessions, startSession } from '../../operations/memory/sessions.js';
import { ROLES } from '../../operations/memory/store.js';
import { isObject } from '../../operations/parse-input.js';
import { common, integer, mapOf, oneOf, text } from '../arguments.js';
import { tool, type Tool } from './tool.js';

const SESSION = { session_id: text('From memory_start_session.') };
const USER = { user_id: text('Whose conversations these are.') };
const SCENARIO = { scenario: text('A label for the kind of conversation.') };
const META = { meta: mapOf(text(), 'Metadata, with one string for each key.') };

/** Every tool's metadata arrives as lists, which a conversation's are not. */
function withLoneValues(fields: Fields): Fields {
  if (!isObject(fields.meta)) return fields;
  const lone = (value: unknown): unknown => (Array.isArray(value) && value.length === 1 ? value[0] : value);
  return { ...fields, meta: Object.fromEntries(Object.entries(fields.meta).map(([key, value]) => [key, lone(value)])) };
}

export const MEMORY_TOOLS: Tool[] = [
  tool('memory_start_session', startSession, {
    required: USER,
    optional: {
      ...SCENARIO,
      ...META,
      title: text(),
      ttl: integer('Seconds to keep it. The default is 30 days.'),
    },
    input: withLoneValues,
  }),
  tool('memory_add_message', addMessage, {
    required: { ...SESSION, role: oneOf(ROLES), content: text() },
    optional: META,
    input: withLoneValues,
  }),
  tool('memory_recall', recall, {
    required: common('query'),
    optional: {
      ...USER,
      ...SESSION,
      ...common('top_k', 'threshold', 'include_content'),
      role: oneOf(ROLES),
      strategy: oneOf(['hybrid', 'semantic', 'keyword']),
    },
  }),
  tool('memory_summarize', summarizeSession, { required: SESSION, optional: USER }),
  tool('memory_list_sessions', listSessions, {
    optional: { ...USER, ...SCENARIO, ...common('limit', 'offset'), sort: oneOf(['createdAt', 'updatedAt']) },
  }),
  tool('memory_session_history', sessionHistory, { required: SESSION, optional: common('limit', 'offset') }),
];
