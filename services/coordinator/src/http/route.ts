import type { FastifyReply, HTTPMethods } from 'fastify';
import type { Operation } from '../operations/operation.js';

export interface Route {
  path: string;
  /** The first is the documented one. */
  methods: HTTPMethods[];
  /** Where its fields come from. */
  input: 'json' | 'query' | 'queryOrJson' | 'upload' | 'files';
  operation: Operation;
  /** Sets the status and headers that the output calls for, and returns the body. */
  present?(output: never, reply: FastifyReply): unknown;
}

export function takesFiles({ input }: Route): boolean {
  return input === 'upload' || input === 'files';
}

export function route<Output>(
  path: string,
  [methods, input]: [HTTPMethods[], Route['input']],
  operation: Operation<Output>,
  present?: (output: Output, reply: FastifyReply) => unknown,
): Route {
  return { path, methods, input, operation, present };
}

// MDDB ignores the method on most routes, and its clients have come to rely on that.
export const JSON_BODY: [HTTPMethods[], 'json'] = [['POST', 'PUT', 'PATCH', 'DELETE', 'GET'], 'json'];
export const NO_BODY: [HTTPMethods[], 'query'] = [['GET', 'HEAD', 'POST'], 'query'];
