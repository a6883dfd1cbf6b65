import { INDEX_PARAMETER_RANGES, METRICS, messageOf, ShoalError, VECTOR_ALGORITHMS } from '@shoal/core';
import type { Collection, VectorIndexConfig } from '@shoal/core';
import { z } from 'zod';
import { choice, reading } from '../fields.js';
import { parseInput } from '../parse-input.js';

const QUANTIZATIONS = ['float32', 'int8', 'int4'] as const;

type Quantization = (typeof QUANTIZATIONS)[number];

function parameter(name: keyof typeof INDEX_PARAMETER_RANGES): z.ZodType<number | undefined> {
  const [least, most] = INDEX_PARAMETER_RANGES[name];
  const isInRange = (value: number): boolean => Number.isInteger(value) && value >= least && value <= most;
  return z.number().refine(isInRange, `% must be a whole number from ${least} to ${most}`).optional();
}

const indexFields = z.object({
  algorithm: choice('algorithm', VECTOR_ALGORITHMS),
  metrics: reading(z.array(z.unknown()), (given, refuse) => {
    const metrics = METRICS.filter((metric) => given.includes(metric));
    const areKnown = metrics.length > 0 && metrics.length === new Set(given).size;
    return areKnown ? metrics : refuse(`% must hold one or more of ${METRICS.join(', ')}`);
  }).optional(),
  m: parameter('m'),
  efConstruction: parameter('efConstruction'),
  efSearch: parameter('efSearch'),
  lists: parameter('lists'),
  nprobe: parameter('nprobe'),
  subspaces: parameter('subspaces'),
  bits: reading(z.number(), (bits, refuse) =>
    bits === 4 || bits === 8 ? bits : refuse('% must be 4 or 8'),
  ).optional(),
  rescore: parameter('rescore'),
});

/** A misspelt parameter is refused, since nothing else would show that it had no effect. */
function parseConfig(given: unknown): VectorIndexConfig {
  const config = parseInput(indexFields, given);
  const names = Object.keys(indexFields.shape);
  const isKnown = (field: string): boolean => names.some((name) => name.toLowerCase() === field.toLowerCase());
  const unknown = Object.keys(given as object).find((field) => !isKnown(field));
  if (unknown === undefined)
    return Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined));
  throw new ShoalError('invalid', `unknown field: ${unknown.slice(0, 100)}, available: ${names.join(', ')}`);
}

/** The fields of a collection's config that choose its vector index. */
export const vectorIndexFields = {
  vectorIndex: reading(z.unknown(), (given, refuse) => {
    try {
      return parseConfig(given);
    } catch (error) {
      return refuse(`%: ${messageOf(error)}`);
    }
  }).optional(),
  quantization: choice('quantization', QUANTIZATIONS),
};

interface Given {
  vectorIndex?: VectorIndexConfig;
  quantization?: Quantization;
}

/** MDDB's name for the index. */
export function quantizationOf({ algorithm, bits }: VectorIndexConfig = {}): Quantization {
  return algorithm !== 'sq' ? 'float32' : bits === 4 ? 'int4' : 'int8';
}

function quantized(config: VectorIndexConfig, quantization: Quantization): VectorIndexConfig {
  if (quantization === quantizationOf(config)) return config;
  if (quantization !== 'float32') return { ...config, algorithm: 'sq', bits: quantization === 'int4' ? 4 : 8 };
  return Object.fromEntries(Object.entries(config).filter(([name]) => name !== 'algorithm' && name !== 'bits'));
}

/** Throws when the two fields contradict each other. */
export function checkVectorIndex({ vectorIndex, quantization }: Given): void {
  if (!vectorIndex || !quantization) return;
  const { algorithm, bits } = quantized(vectorIndex, quantization);
  if ((vectorIndex.algorithm ?? algorithm) === algorithm && (vectorIndex.bits ?? bits) === bits) return;
  throw new ShoalError('invalid', `quantization ${quantization} contradicts vectorIndex: send only one of them`);
}

/** A `vectorIndex` replaces the known one whole, and `quantization` changes only its algorithm and bits. */
export function wantedVectorIndex(
  { vectorIndex, quantization }: Given,
  known: Collection,
): VectorIndexConfig | undefined {
  const base = vectorIndex ?? known.vectorIndex ?? {};
  const wanted = quantization ? quantized(base, quantization) : base;
  return Object.keys(wanted).length > 0 ? wanted : undefined;
}

export function showVectorIndex(collection: Collection | undefined): Given {
  const vectorIndex = collection?.vectorIndex;
  if (!vectorIndex) return {};
  return vectorIndex.algorithm === 'sq' ? { vectorIndex, quantization: quantizationOf(vectorIndex) } : { vectorIndex };
}
