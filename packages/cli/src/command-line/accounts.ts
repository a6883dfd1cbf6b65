import type { Replies } from '@shoal/client';
import type { Command } from 'commander';
import { readPasswords } from '../client/input.js';
import { note, oneLine, print, printFields, printTable, showTime } from '../terminal.js';
import { PASSWORD, USER } from './auth.js';
import { list } from './flag-values.js';
import { argument, flag, mapped } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

type Rights = Record<'read' | 'write' | 'admin', boolean>;

function rightsOf(given: string): Rights {
  const names = given === 'none' ? [] : given.split(',').map((name) => name.trim());
  const unknown = names.find((name) => !['read', 'write', 'admin'].includes(name));
  if (unknown !== undefined) throw new Error(`unknown right: ${unknown}, available: read, write, admin, or none alone`);
  return { read: names.includes('read'), write: names.includes('write'), admin: names.includes('admin') };
}

const GRANTED_ON = argument('<collection>', 'the collection, or * for all');
const RIGHTS = {
  rights: mapped(argument('<rights>', 'of read,write,admin, or none; they replace those before'), rightsOf),
};

function printRights(grants: (Rights & { collection: string })[]): void {
  const rows = grants.map(({ collection, read, write, admin }) => [collection, read, write, admin]);
  printTable(['COLLECTION', 'READ', 'WRITE', 'ADMIN'], rows, 'No rights.');
}

function printGroup(group: Replies['getGroup']): void {
  printFields({ ...group, createdAt: showTime(group.createdAt) });
}

export function addUserCommands(program: Command): void {
  addOperation(program, {
    name: 'whoami',
    summary: 'show whose key or token this is',
    examples: [''],
    operation: 'describeCaller',
    show: ({ username, admin }) => print(oneLine(username) + (admin ? ' (administrator)' : '')),
  });
  const users = describedCommand(program, {
    name: 'user',
    summary: 'add users, and give them rights',
    examples: ['create ann', 'grant ann blog read,write'],
  });
  addOperation(users, {
    name: 'create',
    summary: 'add a user, who has no rights yet',
    examples: ['ann'],
    operation: 'registerUser',
    fields: { username: USER, password: PASSWORD },
    show: ({ username }) => print(`Added ${oneLine(username)}.`),
  });
  addOperation(users, {
    name: 'list',
    summary: 'list the users',
    examples: [''],
    operation: 'listUsers',
    show(reply) {
      const rows = reply.users.map((user) => [
        user.username,
        user.admin,
        showTime(user.createdAt),
        user.groups.join(', '),
      ]);
      printTable(['USER', 'ADMIN', 'CREATED', 'GROUPS'], rows);
    },
  });
  addOperation(users, {
    name: 'password',
    summary: 'set a password from standard input: for your own, the current one and then the new',
    examples: ['', 'ann < password.txt'],
    operation: 'changePassword',
    credential: 'token',
    retries: 0,
    fields: { username: argument('[user]', 'another user, for an administrator') },
    async prepare({ fields }) {
      if (fields.username !== undefined) return { password: (await readPasswords('New password'))[0] };
      const [currentPassword, password] = await readPasswords('Current password', 'New password');
      return { currentPassword, password };
    },
    show({ token }) {
      if (token) print(token);
      note('The password is set, and earlier tokens have ended.');
    },
  });
  addOperation(users, {
    name: 'grant',
    summary: "set a user's rights on a collection",
    examples: ['ann blog read,write', 'ann "*" none'],
    operation: 'setPermission',
    fields: { username: USER, collection: GRANTED_ON },
    own: RIGHTS,
    prepare: ({ rights }) => rights,
    show: (_, { fields, rights }) => printRights([{ ...fields, ...rights }]),
  });
  addOperation(users, {
    name: 'rights',
    summary: "list a user's own rights",
    examples: ['ann'],
    operation: 'listPermissions',
    fields: { username: USER },
    show: printRights,
  });
  addOperation(users, {
    name: 'delete',
    summary: 'delete a user',
    examples: ['ann'],
    operation: 'deleteUser',
    fields: { username: USER },
    show: (_, { fields }) => print(`Deleted ${oneLine(fields.username)}.`),
  });
}

export function addGroupCommands(program: Command): void {
  const groups = describedCommand(program, {
    name: 'group',
    summary: 'give several users the same rights',
    examples: ['create editors --members ann,bo', 'grant editors blog read,write'],
  });
  const name = argument('<group>', "the group's name");
  const fields = {
    name,
    description: flag('-d, --description <text>', 'what it is for'),
    members: flag('--members <users>', 'all its members', list),
  };
  addOperation(groups, {
    name: 'create',
    summary: 'add a group',
    examples: ['editors --members ann,bo'],
    operation: 'createGroup',
    fields,
    show: printGroup,
  });
  addOperation(groups, {
    name: 'list',
    summary: 'list the groups',
    examples: [''],
    operation: 'listGroups',
    show(reply) {
      const rows = reply.groups.map((group) => [group.name, group.members.join(', '), group.description]);
      printTable(['GROUP', 'MEMBERS', 'DESCRIPTION'], rows, 'No groups.');
    },
  });
  addOperation(groups, {
    name: 'get',
    summary: 'show a group',
    examples: ['editors'],
    operation: 'getGroup',
    fields: { name },
    show: printGroup,
  });
  addOperation(groups, {
    name: 'update',
    summary: 'change a group',
    examples: ['editors --members ann'],
    operation: 'updateGroup',
    fields,
    show: printGroup,
  });
  addOperation(groups, {
    name: 'grant',
    summary: "set a group's rights on a collection",
    examples: ['editors blog read,write'],
    operation: 'setGroupPermission',
    fields: { group: name, collection: GRANTED_ON },
    own: RIGHTS,
    prepare: ({ rights }) => rights,
    show: (_, given) => printRights([{ ...given.fields, ...given.rights }]),
  });
  addOperation(groups, {
    name: 'rights',
    summary: "list a group's rights",
    examples: ['editors'],
    operation: 'listGroupPermissions',
    fields: { group: name },
    show: ({ permissions }) => printRights(permissions),
  });
  addOperation(groups, {
    name: 'delete',
    summary: 'delete a group, and keep its users',
    examples: ['editors'],
    operation: 'deleteGroup',
    fields: { name },
    show: (_, given) => print(`Deleted ${oneLine(given.fields.name)}.`),
  });
}
