// Finds each route's operation, and the JSON Schema of its reply, from the coordinator's types.
import { basename, join, sep } from 'node:path';
import ts from 'typescript';
import { root } from '../run-step.js';

/** @typedef {import('../../services/coordinator/src/openapi/json-schema.js').JsonSchema} JsonSchema */

const ROUTES_FOLDER = join(root, 'services/coordinator/src/http/routes');
const { TypeFlags } = ts;
const ABSENT = TypeFlags.Undefined | TypeFlags.Void | TypeFlags.Never;

/**
 * The compiler's order of a mapped type's fields changes with unrelated code.
 *
 * @param {ts.Symbol[]} symbols
 */
function byDeclaration(...symbols) {
  const [a, b] = symbols.map(({ name, declarations: [node] = [] }) => {
    return `${node?.getSourceFile().fileName ?? ''} ${String(node?.pos ?? 0).padStart(9)} ${name}`;
  });
  return a < b ? -1 : 1;
}

/** Turns types into the schemas of what JSON.stringify makes of them. */
export class SchemaWriter {
  /** @type {Record<string, JsonSchema>} The types that have a name. */
  components = {};
  /** @type {Map<string, ts.Type>} */
  #named = new Map();
  #checker;

  /** @param {ts.TypeChecker} checker */
  constructor(checker) {
    this.#checker = checker;
  }

  /**
   * @param {ts.Type} type
   * @returns {JsonSchema}
   */
  schemaOf(type) {
    const isInterface = type.isClassOrInterface() && !type.typeParameters;
    const name = (isInterface ? type.symbol : !type.aliasTypeArguments && type.aliasSymbol) || undefined;
    const isShared = name && this.#checker.getPropertiesOfType(type).length > 0 && !this.#isPlain(type);
    if (!isShared || (this.#named.get(name.name) ?? type) !== type) return this.#spellOut(type);
    if (!this.#named.has(name.name)) {
      this.#named.set(name.name, type);
      this.components[name.name] = this.#spellOut(type);
    }
    return { $ref: `#/components/schemas/${name.name}` };
  }

  /** @param {ts.Type} type */
  #isPlain(type) {
    const parts = type.isUnion() ? type.types : [type];
    return parts.some((part) => !(part.flags & (TypeFlags.Object | TypeFlags.Intersection)) || this.#isList(part));
  }

  /** @param {ts.Type} type */
  #isList(type) {
    return this.#checker.isArrayType(type) || this.#checker.isTupleType(type);
  }

  /**
   * @param {ts.Type} type
   * @returns {JsonSchema}
   */
  #spellOut(type) {
    const { flags } = type;
    if (flags & (TypeFlags.Unknown | TypeFlags.Any | TypeFlags.Never)) return {};
    if (flags & TypeFlags.Null) return { type: 'null' };
    if (flags & TypeFlags.NonPrimitive) return { type: 'object', additionalProperties: {} };
    if (flags & TypeFlags.BooleanLike) return { type: 'boolean' };
    if (flags & TypeFlags.NumberLike) return { type: 'number' };
    if (type.isStringLiteral()) return { type: 'string', enum: [type.value] };
    if (flags & TypeFlags.StringLike) return { type: 'string' };
    if (type.isUnion()) return this.#union(type.types);
    if (!this.#isList(type)) return this.#object(type);
    const item = type.getNumberIndexType() ?? this.#checker.getNeverType();
    return item.flags & TypeFlags.Never
      ? { type: 'array', maxItems: 0 }
      : { type: 'array', items: this.schemaOf(item) };
  }

  /**
   * The compiler's order of members depends on what it has checked before, so they are sorted.
   *
   * @param {ts.Type[]} types
   * @returns {JsonSchema}
   */
  #union(types) {
    const isEmptyList = (/** @type {ts.Type} */ type) => (type.getNumberIndexType()?.flags ?? 0) & TypeFlags.Never;
    const hasFullList = types.some((type) => this.#isList(type) && !isEmptyList(type));
    const members = types.filter((type) => !(type.flags & ABSENT) && !(hasFullList && isEmptyList(type)));
    const words = members.flatMap((type) => (type.isStringLiteral() ? [type.value] : [])).sort();
    const others = members.filter((type) => !type.isStringLiteral()).map((type) => JSON.stringify(this.schemaOf(type)));
    const anyOf = [...new Set(others)].sort().map((text) => JSON.parse(text));
    if (words.length > 0) anyOf.unshift({ type: 'string', enum: words });
    return anyOf.length === 1 ? anyOf[0] : { anyOf };
  }

  /**
   * @param {ts.Type} type
   * @returns {JsonSchema}
   */
  #object(type) {
    /** @type {Record<string, JsonSchema>} */
    const properties = {};
    const required = [];
    for (const symbol of this.#checker.getPropertiesOfType(type).toSorted(byDeclaration)) {
      const value = this.#checker.getTypeOfSymbol(symbol);
      if (value.getCallSignatures().length > 0) throw new Error(`${this.#checker.typeToString(type)} is not JSON`);
      const parts = value.isUnion() ? value.types : [value];
      if (parts.every(({ flags }) => flags & ABSENT)) continue;
      const description = ts.displayPartsToString(symbol.getDocumentationComment(this.#checker)).replace(/\s+/g, ' ');
      properties[symbol.name] = { ...this.schemaOf(value), ...(description && { description }) };
      const mayLack = parts.some(({ flags }) => flags & (ABSENT | TypeFlags.Unknown | TypeFlags.Any));
      if (!mayLack && !(symbol.flags & ts.SymbolFlags.Optional)) required.push(symbol.name);
    }
    const rest = type.getStringIndexType() ?? type.getNumberIndexType();
    return {
      type: 'object',
      ...(Object.keys(properties).length > 0 && { properties }),
      ...(required.length > 0 && { required }),
      ...(rest && { additionalProperties: this.schemaOf(rest) }),
    };
  }
}

/** Every call of `route` in the lists of routes: where its operation is exported, and the type of what it sends. */
export function readRoutes() {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram([join(ROUTES_FOLDER, 'index.ts')], options);
  const checker = program.getTypeChecker();
  /** @type {{ file: string, exported: string, area: string, reply: ts.Type }[]} */
  const found = [];

  /** @param {ts.Node} node */
  function visit(node) {
    if (!ts.isCallExpression(node) || node.expression.getText() !== 'route') return void ts.forEachChild(node, visit);
    const [, , operation, present] = node.arguments;
    const named = checker.getSymbolAtLocation(operation);
    const symbol = named && named.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(named) : named;
    if (!symbol?.valueDeclaration) throw new Error(`${operation.getText()} must be an exported operation`);
    const [output] = checker.getTypeArguments(/** @type {ts.TypeReference} */ (checker.getTypeAtLocation(operation)));
    const shown = present && checker.getTypeAtLocation(present).getCallSignatures()[0].getReturnType();
    // A `present` that takes any output only sets headers.
    const reply = shown && !(shown.flags & TypeFlags.Unknown) ? shown : output;
    const area = basename(node.getSourceFile().fileName, '.ts');
    found.push({ file: symbol.valueDeclaration.getSourceFile().fileName, exported: symbol.name, area, reply });
  }

  const folder = ROUTES_FOLDER.replaceAll(sep, '/');
  for (const file of program.getSourceFiles()) if (file.fileName.startsWith(folder)) visit(file);
  return { found, writer: new SchemaWriter(checker) };
}
