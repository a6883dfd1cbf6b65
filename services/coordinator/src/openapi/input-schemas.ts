import { z } from 'zod';
import { FIELD_SHAPES } from '../operations/fields.js';
import type { Operation } from '../operations/operation.js';
import { FIELDS_READ_BY_HAND } from './field-shapes.js';
import type { JsonSchema } from './json-schema.js';

function shapeOf(field: z.ZodType): z.ZodType {
  const given = FIELDS_READ_BY_HAND.get(field) ?? (FIELD_SHAPES.get(field)?.shape as z.ZodType | undefined);
  if (given) return shapeOf(given);
  if (field instanceof z.ZodOptional || field instanceof z.ZodDefault) return shapeOf(field.unwrap() as z.ZodType);
  if (!(field instanceof z.ZodPipe)) return field;
  // The first step that says what it takes, unless the next narrows that to a choice.
  const [first, next] = [shapeOf(field.in as z.ZodType), shapeOf(field.out as z.ZodType)];
  const isOpen = first instanceof z.ZodTransform || first instanceof z.ZodUnknown;
  return (isOpen && !(next instanceof z.ZodTransform)) || next instanceof z.ZodEnum ? next : first;
}

function numberSchema({ format, minValue, maxValue }: z.ZodNumber): JsonSchema {
  const isBound = (value: number | null): value is number =>
    value !== null && Math.abs(value) < Number.MAX_SAFE_INTEGER;
  return {
    type: format?.includes('int') ? 'integer' : 'number',
    ...(isBound(minValue) && { minimum: minValue }),
    ...(isBound(maxValue) && { maximum: maxValue }),
  };
}

function objectSchema({ shape }: z.ZodObject): JsonSchema {
  const properties: Record<string, JsonSchema> = {};
  const required: string[] = [];
  for (const [name, field] of Object.entries<z.ZodType>(shape)) {
    if (shapeOf(field) instanceof z.ZodNever) continue;
    const { success, data: fallback } = field.safeParse(undefined);
    if (!success) required.push(name);
    // A default of zero or of no text stands for "absent", and says nothing.
    const isTelling = typeof fallback === 'boolean' || (Boolean(fallback) && typeof fallback !== 'object');
    properties[name] = { ...schemaOf(field), ...(isTelling && { default: fallback }) };
  }
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

/** zod's own conversion cannot see what a transform takes, nor the default that it applies. */
function schemaOf(field: z.core.$ZodType): JsonSchema {
  const shape = shapeOf(field as z.ZodType);
  if (shape instanceof z.ZodString) return { type: 'string' };
  if (shape instanceof z.ZodBoolean) return { type: 'boolean' };
  if (shape instanceof z.ZodNumber) return numberSchema(shape);
  if (shape instanceof z.ZodEnum) return { type: 'string', enum: shape.options };
  if (shape instanceof z.ZodArray) return { type: 'array', items: schemaOf(shape.element) };
  if (shape instanceof z.ZodRecord) return { type: 'object', additionalProperties: schemaOf(shape.valueType) };
  if (shape instanceof z.ZodObject) return objectSchema(shape);
  if (shape instanceof z.ZodUnion) return { anyOf: shape.options.map(schemaOf) };
  if (shape instanceof z.ZodNullable) return { anyOf: [schemaOf(shape.unwrap()), { type: 'null' }] };
  return {};
}

/** The JSON that an operation takes, with no references. Fields that are only ever refused are left out. */
export function inputSchemaOf({ input }: Operation): JsonSchema {
  return objectSchema(input);
}
