import { readFile } from 'node:fs/promises';
import protobuf from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { camelCase } from '../listeners/binding.js';

/** A .proto file with one service. */
export interface ProtoFile {
  /** With its package. */
  serviceName: string;
  methods: { name: string; path: string; request: protobuf.Type; response: protobuf.Type }[];
  /** An encoded FileDescriptorProto, for reflection. */
  descriptor: Uint8Array;
}

/** `file` is in this package's proto folder, and `knownAs` is its path for those who import it. */
export async function readProtoFile(file: string, knownAs: string = file): Promise<ProtoFile> {
  const source = await readFile(new URL(`../../proto/${file}`, import.meta.url), 'utf8');
  const { root, package: name = '' } = protobuf.parse(source, { keepCase: true });
  const { nestedArray: declared } = root.resolveAll().lookup(name) as protobuf.Namespace;
  const [service] = declared.filter((each) => each instanceof protobuf.Service);
  const serviceName = `${name}.${service.name}`;
  const methods = service.methodsArray.map((method) => ({
    name: method.name,
    path: `/${serviceName}/${method.name}`,
    request: service.lookupType(method.requestType),
    response: service.lookupType(method.responseType),
  }));
  const method = service.methodsArray.map(({ name, responseStream }, at) => ({
    name,
    inputType: methods[at].request.fullName,
    outputType: methods[at].response.fullName,
    serverStreaming: responseStream,
  }));
  const { FileDescriptorProto } = descriptor;
  const described = FileDescriptorProto.fromObject({
    name: knownAs,
    package: name,
    syntax: 'proto3',
    messageType: declared.filter((each) => each instanceof protobuf.Type).map(describeMessage),
    service: [{ name: service.name, method }],
  });
  return { serviceName, methods, descriptor: FileDescriptorProto.encode(described).finish() };
}

function describeType({ type, resolvedType }: protobuf.FieldBase): object {
  if (!resolvedType) return { type: `TYPE_${type.toUpperCase()}` };
  return {
    type: resolvedType instanceof protobuf.Enum ? 'TYPE_ENUM' : 'TYPE_MESSAGE',
    typeName: resolvedType.fullName,
  };
}

function describeField(name: string, number: number, repeated: boolean, type: object): object {
  return { name, jsonName: camelCase(name), number, label: repeated ? 'LABEL_REPEATED' : 'LABEL_OPTIONAL', ...type };
}

/** As protoc would. protobufjs names the entries of maps otherwise, and clients in other languages refuse that. */
function describeMessage({ name, fullName, fieldsArray, nestedArray }: protobuf.Type): object {
  const entryOf = (field: protobuf.Field): string => `${camelCase(`_${field.name}`)}Entry`;
  return {
    name,
    field: fieldsArray.map((field) =>
      field.map
        ? describeField(field.name, field.id, true, { type: 'TYPE_MESSAGE', typeName: `${fullName}.${entryOf(field)}` })
        : describeField(field.name, field.id, field.repeated, describeType(field)),
    ),
    nestedType: fieldsArray
      .filter(({ map }) => map)
      .map((field) => ({
        name: entryOf(field),
        field: [
          describeField('key', 1, false, { type: 'TYPE_STRING' }),
          describeField('value', 2, false, describeType(field)),
        ],
        options: { mapEntry: true },
      })),
    enumType: nestedArray
      .filter((each) => each instanceof protobuf.Enum)
      .map(({ name, values }) => ({ name, value: Object.entries(values).map(([name, number]) => ({ name, number })) })),
  };
}
