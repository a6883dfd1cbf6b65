import type { Command } from 'commander';
import { readText } from '../client/input.js';
import { printIndented } from '../results/documents.js';
import { printHits } from '../results/hits.js';
import { note, oneLine, print, printStyled, printTable, showTime } from '../terminal.js';
import { variables, wholeNumber } from './flag-values.js';
import { OFFSET, TTL, argument, flag, limit, mapped, requiredFlag } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

export function addMemoryCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'memory',
    summary: "keep and recall an assistant's conversations",
    examples: ['start ann', 'add SESSION user "I prefer trains"', 'recall -q travel --user ann'],
  });
  const sessionId = argument('<session>', "the session's id");
  const userId = flag('--user <id>', 'only of this user');
  const meta = flag('-m, --meta <pairs>', 'metadata, as key=value,...', variables);
  addOperation(group, {
    name: 'start',
    summary: 'start a session, and print its id',
    examples: ['ann --title "Trip to Oslo"'],
    operation: 'startSession',
    fields: {
      userId: argument('<user>', 'whose it is'),
      title: flag('--title <text>', 'its title'),
      scenario: flag('--scenario <name>', 'its kind'),
      meta,
      ttl: TTL,
    },
    show: (session) => print(session.sessionId),
  });
  addOperation(group, {
    name: 'add',
    summary: 'add a message, and print its id',
    examples: ['SESSION user "I prefer trains"'],
    operation: 'addMessage',
    fields: {
      sessionId,
      role: argument('<role>', 'user, assistant, system or tool'),
      content: mapped(
        argument<string | undefined>('[text]', 'the message (default: standard input)'),
        (text) => text ?? readText('-'),
      ),
      meta,
    },
    show: ({ messageId }) => print(messageId),
  });
  addOperation(group, {
    name: 'recall',
    summary: 'search the messages',
    examples: ['-q travel --user ann'],
    operation: 'recall',
    fields: {
      query: requiredFlag('-q, --query <text>', 'what to search for'),
      userId,
      sessionId: flag('--session <id>', 'only of this session'),
      role: flag('--role <name>', 'only of this role'),
      topK: flag('-k, --top-k <n>', 'how many results', wholeNumber),
      strategy: flag('--strategy <name>', 'hybrid (default), semantic or keyword'),
    },
    prepare: ({ json }) => (json ? {} : { includeContent: true }),
    show: (page) =>
      printHits(page, page.strategy, (hit) => `score ${hit.score.toFixed(4)}, ${hit.role} in ${hit.sessionId}`),
  });
  addOperation(group, {
    name: 'sessions',
    summary: 'list the sessions',
    examples: ['--user ann'],
    operation: 'listSessions',
    fields: { userId, scenario: flag('--scenario <name>', 'only of this kind'), limit: limit(50), offset: OFFSET },
    show({ sessions }) {
      const rows = sessions.map((each) => [
        each.sessionId,
        each.userId,
        each.messageCount,
        showTime(each.updatedAt),
        each.title,
      ]);
      printTable(['SESSION', 'USER', 'MESSAGES', 'UPDATED', 'TITLE'], rows, 'No sessions.');
    },
  });
  addOperation(group, {
    name: 'history',
    summary: "print a session's messages",
    examples: ['SESSION'],
    operation: 'sessionHistory',
    fields: { sessionId, limit: limit(100), offset: OFFSET },
    show({ messages, messageCount }, { fields }) {
      for (const message of messages) {
        printStyled({ style: 'strong', text: oneLine(message.meta.role?.[0] ?? '') }, ` ${showTime(message.addedAt)}`);
        printIndented('  ', message.contentMd);
        print('');
      }
      const next = Math.max(0, fields.offset ?? 0) + messages.length;
      if (next < messageCount) note(`There are more: add --offset ${next}`);
    },
  });
  addOperation(group, {
    name: 'summarize',
    summary: 'store and print a summary of a session',
    examples: ['SESSION'],
    operation: 'summarizeSession',
    fields: { sessionId },
    show: ({ summary }) => print(summary),
  });
}
