import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import * as mcp from '@modelcontextprotocol/sdk/types.js';
import { AjvJsonSchemaValidator } from '@modelcontextprotocol/sdk/validation/ajv';
import { ERROR_STATUS, ShoalError, compareText, isHiddenCollection, toFailure } from '@shoal/core';
import type { Failure } from '@shoal/core';
import type { Fields, Invocation } from '../listeners/binding.js';
import { escort, type Departure } from '../listeners/escort.js';
import { anyUser, type AccessRule } from '../operations/access-rules.js';
import { VERSION } from '../operations/system.js';
import { checkRequired, toFields } from './arguments.js';
import { INSTRUCTIONS, PROMPTS } from './prompts.js';
import { RESOURCES, RESOURCE_TEMPLATES, readResource } from './resources.js';
import { fit, startOf, withDocumentsShown } from './results.js';
import { TOOLS } from './tools/index.js';

const MOST_COMPLETIONS = 100;
const RESOURCE_NOT_FOUND = -32002;
/** Each server would otherwise make its own, which costs more than a search. */
const jsonSchemaValidator = new AjvJsonSchemaValidator();

/** What any message needs. An operation then asks for more. */
export const ANY_MESSAGE: AccessRule = anyUser('reads');

export function failureOf(error: unknown, { context, call }: Invocation): Failure {
  const failure = toFailure(error);
  if (ERROR_STATUS[failure.code] === 500) {
    const line = `an MCP call failed: ${(error as Error).stack}`;
    context.logger.error(line, { requestId: call.requestId });
  }
  return failure;
}

/** The SDK sends an error's `code`, `message` and `data`. Its own class would put the code in the message too. */
function rpcError({ code, message }: Failure): Error {
  const known = { invalid: mcp.ErrorCode.InvalidParams, notFound: RESOURCE_NOT_FOUND, forbidden: -32001 };
  const number = code in known ? known[code as keyof typeof known] : mcp.ErrorCode.InternalError;
  return Object.assign(new Error(message), { code: number, data: { code } });
}

function collectionsFrom(start: string, { context, call }: Invocation): mcp.CompleteResult['completion'] {
  const names = context.cluster.catalog.collections().map(({ name }) => name);
  const found = names.filter(
    (name) => name.startsWith(start) && !isHiddenCollection(name) && call.caller?.may('read', name),
  );
  const values = found.sort(compareText).slice(0, MOST_COMPLETIONS);
  return { values, total: found.length, hasMore: found.length > values.length };
}

/** A server for one message of one caller. Nothing is kept between messages, so any coordinator can take the next. */
export function serverFor(invocation: Invocation, departure: Departure): Server {
  const { context, call } = invocation;
  const { mcpResultChars: chars, mcpInstructions: instructions = INSTRUCTIONS, mode } = context.settings;
  const capabilities = { tools: {}, resources: {}, prompts: {}, completions: {}, logging: {} };
  const server = new Server({ name: 'shoal', version: VERSION }, { capabilities, instructions, jsonSchemaValidator });
  const escorted = <T>(access: AccessRule, run: () => Promise<T>): Promise<T> =>
    escort(context.gate, { access, caller: call.caller, departure }, run);
  const reading = <T>(run: () => Promise<T>): Promise<T> =>
    escorted(ANY_MESSAGE, run).catch((error: unknown) => Promise.reject(rpcError(failureOf(error, invocation))));

  server.setRequestHandler(mcp.ListToolsRequestSchema, () => {
    const offered = [...TOOLS.values()].filter(
      ({ operation }) => !operation.access.changes || (call.mode ?? mode) !== 'read',
    );
    return { tools: offered.map(({ listed }) => listed) };
  });
  server.setRequestHandler(mcp.CallToolRequestSchema, async ({ params }) => {
    const tool = TOOLS.get(params.name);
    if (!tool) throw rpcError({ code: 'invalid', message: `unknown tool: ${params.name.slice(0, 100)}` });
    try {
      const output = await escorted(tool.operation.access, () =>
        tool.run(toFields(params.arguments ?? {}), invocation),
      );
      return { content: [{ type: 'text', text: fit(withDocumentsShown(output) as Fields, chars) }] };
    } catch (error) {
      // A model sees a failure only if it comes as a result.
      const { code, message } = failureOf(error, invocation);
      const text = message.length > chars ? `${startOf(message, chars - 5)}[cut]` : message;
      return { content: [{ type: 'text', text }], isError: true, _meta: { 'shoal/code': code } };
    }
  });

  server.setRequestHandler(mcp.ListResourcesRequestSchema, () => ({ resources: RESOURCES }));
  server.setRequestHandler(mcp.ListResourceTemplatesRequestSchema, () => ({ resourceTemplates: RESOURCE_TEMPLATES }));
  server.setRequestHandler(mcp.ReadResourceRequestSchema, ({ params: { uri } }) =>
    reading(async () => ({ contents: [{ uri, ...(await readResource(uri, invocation)) }] })),
  );

  server.setRequestHandler(mcp.ListPromptsRequestSchema, () => ({ prompts: PROMPTS }));
  server.setRequestHandler(mcp.GetPromptRequestSchema, ({ params: { name, arguments: given = {} } }) =>
    reading(async () => {
      const prompt = PROMPTS.find((each) => each.name === name);
      if (!prompt) throw new ShoalError('invalid', `unknown prompt: ${name.slice(0, 100)}`);
      checkRequired(prompt.arguments?.flatMap(({ name, required }) => (required ? name : [])) ?? [], given);
      const content = { type: 'text', text: await prompt.write(given, invocation) };
      return { description: prompt.description, messages: [{ role: 'user', content }] };
    }),
  );
  server.setRequestHandler(mcp.CompleteRequestSchema, ({ params: { argument } }) => ({
    completion: argument.name === 'collection' ? collectionsFrom(argument.value, invocation) : { values: [] },
  }));
  return server;
}
