import { isDeepStrictEqual } from 'node:util';
import { ShoalError, checkFormat, modelOfSpace, sameModel } from '@shoal/core';
import type { Calibration, Collection, Metric, TextQuery } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';

/** Refuses a collection whose vectors are no longer those that it was calibrated on. */
export function calibrationOf(name: string, collection: Collection | undefined): Calibration {
  const subject = `collection ${JSON.stringify(name)}`;
  const calibration = collection?.calibration;
  if (!calibration) {
    throw new ShoalError('invalid', `${subject} is not calibrated: send judged queries to /v1/calibrate first`);
  }
  checkFormat('calibration', calibration.format, subject);
  const model = modelOfSpace(collection.vectors);
  if ((model ?? calibration.model) && !sameModel(model, calibration.model)) {
    throw new ShoalError('invalid', `the model of ${subject} has changed since it was calibrated: calibrate it again`);
  }
  return calibration;
}

/** Asks JetStream before it refuses, in case another coordinator has just calibrated the collection. */
export async function findCalibration({ catalog }: Cluster, name: string): Promise<Calibration> {
  try {
    return calibrationOf(name, catalog.collection(name));
  } catch {
    await catalog.sync();
    return calibrationOf(name, catalog.collection(name));
  }
}

/** A confidence holds only for scores on the scale that it was fitted to. */
export function checkScorers(calibration: Calibration, { algorithm, fields }: TextQuery, metric: Metric): void {
  if (metric !== 'cosine') throw new ShoalError('invalid', `strategy learned works on cosine, not ${metric}`);
  if (algorithm !== calibration.algorithm) {
    const held = `the collection was calibrated for ${calibration.algorithm}, not ${algorithm}`;
    throw new ShoalError('invalid', `${held}: leave algorithm out, or calibrate it again`);
  }
  if (!isDeepStrictEqual(new Map(fields), new Map(calibration.fields))) {
    throw new ShoalError(
      'invalid',
      'the collection was calibrated for other fieldWeights: leave them out, or calibrate it again',
    );
  }
}
