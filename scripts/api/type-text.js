/** @typedef {import('../../services/coordinator/src/openapi/json-schema.js').JsonSchema} JsonSchema */

/** @param {string | undefined} text */
export function comment(text) {
  return text ? `\n/** ${text.replaceAll('*/', '*\\/')} */\n` : '';
}

/**
 * @param {JsonSchema[]} members
 * @param {string} list
 */
function unionText(members, list) {
  const names = [...new Set(members.flatMap(({ properties = {} }) => Object.keys(properties)))];
  return members.map((member) => typeText(member, list, names)).join(' | ');
}

/**
 * A schema as a TypeScript type. `list` goes before each array: a request's may be `readonly `.
 *
 * @param {JsonSchema} schema
 * @param {string} [list]
 * @param {string[]} [siblings] The fields of the other members of its union, which may then be asked for on any.
 * @returns {string}
 */
export function typeText(schema, list = '', siblings = []) {
  const { $ref, type, anyOf, items = {}, properties = {}, required = [], additionalProperties } = schema;
  if ($ref) return $ref.slice($ref.lastIndexOf('/') + 1);
  if (anyOf) return unionText(anyOf, list);
  if (schema.maxItems === 0) return 'never[]';
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(' | ');
  if (type === 'array') return `${list}(${typeText(items, list)})[]`;
  if (type !== 'object') return type === 'integer' ? 'number' : (type ?? 'unknown');

  const fields = Object.entries(properties).map(([name, field]) => {
    const note = field.description ?? (field.default ? `The default is ${JSON.stringify(field.default)}.` : '');
    return `${comment(note)}${JSON.stringify(name)}${required.includes(name) ? '' : '?'}: ${typeText(field, list)};`;
  });
  const absent = siblings.filter((name) => !Object.hasOwn(properties, name));
  if (fields.length > 0) fields.push(...absent.map((name) => `${JSON.stringify(name)}?: undefined;`));
  const parts = [
    fields.length > 0 && `{${fields.join('')}}`,
    additionalProperties && `Record<string, ${typeText(additionalProperties, list)}>`,
  ];
  return parts.filter(Boolean).join(' & ') || 'Record<string, never>';
}
