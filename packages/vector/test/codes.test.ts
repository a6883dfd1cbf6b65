import assert from 'node:assert/strict';
import { DEFAULT_LIMITS } from '@shoal/core';
import fc from 'fast-check';
import t from 'tap';
import { returnSlot, takeSlot } from '../dist/exact/arena.js';
import { CodeBlock, codeQuery, layoutOf } from '../dist/quantised/code-block.js';
import { Rotation } from '../dist/quantised/rotation.js';
import { randomVectors } from './support/memory-source.js';
import { plainScore } from './support/plain-scan.ts';

const dot = (x, y) => plainScore('dot_product', x, y);

t.test('the scans of codes equal a plain loop at any width, dimension and count', async (t) => {
  const dimensions = fc.oneof(fc.integer({ min: 1, max: 400 }), fc.constantFrom(1537, DEFAULT_LIMITS.dimensions));
  const property = fc.property(fc.constantFrom(1, 4, 8), dimensions, fc.nat(70), fc.nat(), (bits, d, more, seed) => {
    const layout = layoutOf(bits, d);
    const levels = 2 ** bits;
    const [random, ...rows] = randomVectors(Math.min(2 + more, layout.rowsPerBlock), layout.padded, seed);
    // Ones against the highest codes give the largest sums that there can be.
    const values = seed % 3 ? random : random.fill(1);
    const codes = rows.map((row) => Uint8Array.from(row, (value) => ((value + 1) / 2) * levels));
    codes[0].fill(levels - 1);
    const block = new CodeBlock(takeSlot(), layout);
    codes.forEach((each, row) => block.write(row, each, 2, row));
    const query = codeQuery(layout, values, 3);
    const estimates = block.estimate(query, 0, codes.length);
    // Each weight or table entry is rounded by up to half a step.
    const allowed = query.terms[0] * layout.padded * (bits === 1 ? 1 / 4 : levels / 2);
    codes.forEach((each, row) => {
      const exact =
        2 *
          dot(
            values,
            Float64Array.from(each, (code) => code - (levels - 1) / 2),
          ) +
        3 * row;
      assert.ok(Math.abs(estimates[row] - exact) <= allowed, `${estimates[row]} for ${exact}`);
    });
    returnSlot(block.slot);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 4, numRuns: 150 }));
});

t.test('the rotation keeps inner products, and spreads a single dimension over the others', async (t) => {
  for (const length of [16, 48, 112, 128, 384, 1008, 1536]) {
    const rotation = new Rotation(length);
    const [x, y] = randomVectors(2, length);
    const before = [dot(x, x), dot(x, y)];
    for (const vector of [x, y]) rotation.apply(vector);
    t.ok([dot(x, x), dot(x, y)].every((product, i) => Math.abs(product - before[i]) < 1e-5 * length));
    for (const axis of [0, length >> 1, length - 1]) {
      const unit = new Float32Array(length).fill(1, axis, axis + 1);
      rotation.apply(unit);
      t.ok(Math.max(...unit.map(Math.abs)) < 5 / Math.sqrt(length), `axis ${axis} of ${length}`);
    }
  }
});

t.test('the rotation that saved codes depend on never changes', async (t) => {
  const vector = Float32Array.from({ length: 48 }, (_, i) => i);
  new Rotation(48).apply(vector);
  t.same(Array.from(vector.subarray(0, 4), Math.round), [-32, 32, 9, -11]);
});
