import type { FastifyReply } from 'fastify';
import { createApiKey, deleteApiKey, listApiKeys } from '../../operations/auth/api-keys.js';
import * as groups from '../../operations/auth/groups.js';
import * as permissions from '../../operations/auth/permissions.js';
import * as users from '../../operations/auth/users.js';
import { route, type Route } from '../route.js';

/** No cache on the way may keep a token or a key. */
function uncached(output: unknown, reply: FastifyReply): unknown {
  reply.header('Cache-Control', 'no-store');
  return output;
}

/** While authentication is off, these do not exist. */
export const AUTH_ROUTES: Route[] = [
  route('/v1/auth/login', [['POST'], 'json'], users.login, uncached),
  route('/v1/auth/me', [['GET'], 'query'], users.describeCaller),
  route('/v1/auth/register', [['POST'], 'json'], users.registerUser),
  route('/v1/auth/password', [['POST'], 'json'], users.changePassword, uncached),
  route('/v1/auth/users', [['GET'], 'query'], users.listUsers),
  route('/v1/auth/users/:username', [['DELETE'], 'query'], users.deleteUser),
  route('/v1/auth/permissions', [['GET'], 'query'], permissions.listPermissions),
  route('/v1/auth/permissions', [['POST'], 'json'], permissions.setPermission),
  route('/v1/auth/groups', [['GET'], 'query'], groups.listGroups),
  route('/v1/auth/groups', [['POST'], 'json'], groups.createGroup, (group, reply) => {
    reply.code(201);
    return group;
  }),
  route('/v1/auth/groups/:name', [['GET'], 'query'], groups.getGroup),
  route('/v1/auth/groups/:name', [['PUT'], 'json'], groups.updateGroup),
  route('/v1/auth/groups/:name', [['DELETE'], 'query'], groups.deleteGroup),
  route('/v1/auth/group-permissions', [['GET'], 'query'], permissions.listGroupPermissions),
  route('/v1/auth/group-permissions', [['POST'], 'json'], permissions.setGroupPermission),
  route('/v1/auth/api-key', [['POST'], 'json'], createApiKey, uncached),
  route('/v1/auth/api-keys', [['GET'], 'query'], listApiKeys),
  route('/v1/auth/api-keys/:keyHash', [['DELETE'], 'query'], deleteApiKey),
];
