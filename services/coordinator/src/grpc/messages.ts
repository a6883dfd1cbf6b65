import { isUtf8 } from 'node:buffer';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import protobuf from 'protobufjs';
import { camelCase, type Fields } from '../listeners/binding.js';

/* Between messages and the fields of operations: names go to camel case, and MetaValues is a plain list. */

const LENGTH_DELIMITED = 2;

/** A value that an operation cannot tell from absence, since proto3 does not send it. */
function isZero(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return !value && !Number.isNaN(value);
  return Array.isArray(value) && value.length === 0;
}

function messageIn({ resolvedType }: protobuf.FieldBase): protobuf.Type | undefined {
  return resolvedType instanceof protobuf.Type ? resolvedType : undefined;
}

const camelNames = new Map<string, string>();

function nameOf({ name }: protobuf.Field): string {
  return camelNames.get(name) ?? camelNames.set(name, camelCase(name)).get(name) ?? name;
}

function mapEach(field: protobuf.Field, value: unknown, convert: (one: unknown) => unknown): unknown {
  if (field.map) return Object.fromEntries(Object.entries(value as Fields).map(([key, each]) => [key, convert(each)]));
  return field.repeated ? (value as unknown[]).map(convert) : convert(value);
}

function toFields(type: protobuf.Type, message: Fields): Fields {
  const fields: Fields = {};
  for (const field of type.fieldsArray) {
    const inner = messageIn(field);
    const given = message[field.name];
    if (given === null || (field.map && Object.keys(given as Fields).length === 0)) continue;
    const value = mapEach(field, given, (one) => {
      if (!inner) return field.long ? protobuf.util.LongBits.from(one as protobuf.Long).toNumber() : one;
      return inner.name === 'MetaValues' ? ((one as Fields | null)?.values ?? []) : toFields(inner, one as Fields);
    });
    if (!isZero(value)) fields[nameOf(field)] = value;
  }
  return fields;
}

function toMessage(type: protobuf.Type, fields: Fields): Fields {
  const message: Fields = {};
  for (const field of type.fieldsArray) {
    const inner = messageIn(field);
    const value = fields[nameOf(field)] ?? fields[field.name];
    if (isZero(value)) continue;
    message[field.name] = inner
      ? mapEach(field, value, (one) =>
          inner.name === 'MetaValues' ? { values: one } : toMessage(inner, one as Fields),
        )
      : value;
  }
  return message;
}

/** What a length-delimited field of some number holds. */
type Layout = (number: number) => Layout | 'text' | 'numbers' | undefined;

function layoutOfValue(field: protobuf.Field): ReturnType<Layout> {
  const inner = messageIn(field);
  return inner ? layoutOf(inner) : field.type === 'string' ? 'text' : 'numbers';
}

function layoutOf({ fieldsById }: protobuf.Type): Layout {
  return (number) => {
    const field = fieldsById[number] as protobuf.Field | undefined;
    if (!field?.map) return field && layoutOfValue(field);
    return (inEntry) => (inEntry === 1 ? 'text' : inEntry === 2 ? layoutOfValue(field) : undefined);
  };
}

/** The decoder would mend bad UTF-8 and cut strings in silence, and fill the heap with millions of empty messages. */
function countValues(bytes: Buffer, reader: protobuf.Reader, end: number, layout: Layout): number {
  let values = 0;
  while (reader.pos < end) {
    const tag = reader.uint32();
    const holds = layout(tag >>> 3);
    values++;
    if ((tag & 7) !== LENGTH_DELIMITED) {
      if (holds !== undefined && holds !== 'numbers') throw new Error(`field ${tag >>> 3} has the wrong type`);
      reader.skipType(tag & 7);
      continue;
    }
    const next = reader.uint32() + reader.pos;
    if (next > end) throw new Error('it ends in the middle of a field');
    if (holds === 'text' && !isUtf8(bytes.subarray(reader.pos, next))) throw new Error('a string is not valid UTF-8');
    if (holds === 'numbers') values += (next - reader.pos) >>> 2;
    if (typeof holds === 'function') values += countValues(bytes, reader, next, holds);
    reader.pos = next;
  }
  return values;
}

export function decodeRequest(type: protobuf.Type, bytes: Buffer): Fields {
  try {
    const values = countValues(bytes, protobuf.Reader.create(bytes), bytes.length, layoutOf(type));
    if (values > LIMITS.bodyValues) {
      throw new ShoalError('tooLarge', pastLimit("the number of the message's values", values, 'bodyValues'));
    }
    return toFields(type, type.decode(bytes) as unknown as Fields);
  } catch (error) {
    if (error instanceof ShoalError) throw error;
    throw new ShoalError('invalid', `the message is not a valid ${type.name}: ${messageOf(error)}`);
  }
}

/** Fields that the message has no place for are left out. */
export function encodeResponse(type: protobuf.Type, fields: unknown): Buffer {
  return type.encode(toMessage(type, fields as Fields)).finish() as Buffer;
}
