import type { Catalog } from '@shoal/bus';
import { LIMITS, ShoalError, compareText, pastLimit, type Meta } from '@shoal/core';
import { SchemaRules } from './rules.js';

const KIND = 'schema';
/** Writing JSON recurses, so one schema of great depth would break every list that has it. */
const DEEPEST = 64;

interface StoredSchema {
  /** As JSON, since a metadata key may be `__proto__`. */
  text: string;
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

/** Each collection's schema. One is kept under the collection's name, so it outlasts the collection. */
export class Schemas {
  private readonly catalog: Catalog;
  private readonly compiled: WeakMap<StoredSchema, SchemaRules> = new WeakMap();

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  has(collection: string): boolean {
    return this.catalog.setting(KIND, collection) !== undefined;
  }

  violations(collection: string, meta: Meta): string[] {
    const stored = this.catalog.setting<StoredSchema>(KIND, collection);
    if (!stored) return [];
    const rules = this.compiled.get(stored) ?? new SchemaRules(JSON.parse(stored.text));
    this.compiled.set(stored, rules);
    return rules.violations(meta);
  }

  /** Why this metadata may not be stored, or undefined when it may. */
  check(collection: string, meta: Meta): string | undefined {
    const violations = this.violations(collection, meta);
    return violations.length > 0 ? `schema validation failed: ${violations.join('; ')}` : undefined;
  }

  /** Resolves to the keywords that are not checked. */
  async set(collection: string, schema: unknown): Promise<string[]> {
    if (isDeeperThan(DEEPEST, schema))
      throw new ShoalError('invalid', `invalid schema: it nests more than ${DEEPEST} deep`);
    const text = JSON.stringify(schema);
    const bytes = Buffer.byteLength(text);
    if (bytes > LIMITS.schemaBytes) throw new ShoalError('tooLarge', pastLimit('schema', bytes, 'schemaBytes'));
    const { unchecked } = new SchemaRules(schema);
    await this.catalog.changeSetting<StoredSchema>(KIND, collection, () => ({ text }));
    return unchecked;
  }

  async delete(collection: string): Promise<void> {
    await this.catalog.changeSetting(KIND, collection, () => undefined);
  }

  /** Null when it has none. */
  async get(collection: string): Promise<unknown> {
    await this.catalog.sync();
    return JSON.parse(this.catalog.setting<StoredSchema>(KIND, collection)?.text ?? 'null');
  }

  async list(): Promise<{ collection: string; schema: unknown }[]> {
    await this.catalog.sync();
    return this.catalog
      .settingsOf<StoredSchema>(KIND)
      .sort(([a], [b]) => compareText(a, b))
      .map(([collection, { text }]) => ({ collection, schema: JSON.parse(text) as unknown }));
  }
}
