import { createRequire } from 'node:module';
import { NAMED_ROUTES } from '../../services/coordinator/dist/openapi/generated.js';
import { SCHEMAS, responsesOf } from '../../services/coordinator/dist/openapi/responses.js';

const validators = new Map();
let ajv;

function nameOf(method, target) {
  const given = target.split('?')[0].split('/');
  const routes = NAMED_ROUTES.filter(({ path, methods }) => {
    const wanted = path.split('/');
    const isSame = wanted.length === given.length && wanted.every((part, at) => part === given[at] || part[0] === ':');
    return isSame && methods.includes(method);
  });
  return (routes.find(({ path }) => !path.includes(':')) ?? routes[0])?.name;
}

function validatorOf(name, status) {
  const responses = responsesOf(name);
  const schema = (responses[status] ?? responses[`${String(status)[0]}XX`])?.content?.['application/json']?.schema;
  if (!schema) throw new Error(`/openapi.json gives ${name} no JSON reply with status ${status}`);
  const { Ajv2020 } = createRequire(import.meta.url)('ajv/dist/2020.js');
  // test/openapi.test.ts checks the schemas themselves, once.
  ajv ??= new Ajv2020({ meta: false, validateSchema: false, strict: false, code: { optimize: false } });
  return ajv.compile({ ...schema, components: { schemas: SCHEMAS } });
}

/** Throws unless a JSON reply is what /openapi.json says of its route. Only the routes in use are compiled. */
export function checkReply(method, target, { status, body }) {
  const name = nameOf(method, target);
  if (name === undefined) return;
  const key = `${name} ${status}`;
  if (!validators.has(key)) validators.set(key, validatorOf(name, status));
  const validate = validators.get(key);
  if (validate(body)) return;
  const why = ajv.errorsText(validate.errors, { dataVar: 'reply' });
  throw new Error(`${name} departs from /openapi.json: ${why}, in ${JSON.stringify(body).slice(0, 500)}`);
}
