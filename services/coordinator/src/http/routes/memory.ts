import { addMessage, sessionHistory, summarizeSession } from '../../operations/memory/messages.js';
import { recall } from '../../operations/memory/recall.js';
import { listSessions, startSession } from '../../operations/memory/sessions.js';
import { JSON_BODY, route, type Route } from '../route.js';

export const MEMORY_ROUTES: Route[] = [
  route('/v1/memory/session', JSON_BODY, startSession),
  route('/v1/memory/message', JSON_BODY, addMessage),
  route('/v1/memory/recall', JSON_BODY, recall),
  route('/v1/memory/summarize', JSON_BODY, summarizeSession),
  route('/v1/memory/sessions', JSON_BODY, listSessions),
  route('/v1/memory/history', JSON_BODY, sessionHistory),
];
