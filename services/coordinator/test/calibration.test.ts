import t from 'tap';
import { calibrationOf } from '../dist/search/calibration.js';

const model = { provider: 'ollama', model: 'all-minilm', dimensions: 384 };

t.test("a calibration ends with its collection's model, and one from a later release is refused", async (t) => {
  const calibration = { format: 1, model };
  t.equal(calibrationOf('notes', { calibration, vectors: model }), calibration);
  const changed = { calibration, vectors: { ...model, model: 'other' } };
  t.throws(() => calibrationOf('notes', changed), /model of collection "notes" has changed.*calibrate it again/);
  t.throws(() => calibrationOf('notes', { calibration: { format: 99 } }), /calibration format 99/);
});

t.test("a collection of callers' own vectors needs no model", async (t) => {
  t.ok(calibrationOf('own', { calibration: { format: 1 }, vectors: { dimensions: 3 } }));
});
