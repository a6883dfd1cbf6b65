import { fetchModel, findModel, LOCAL_MODEL } from '@shoal/embed';
import { createSetupContext } from '../setup/context.js';
import { FAISS, modelCache, NATS_SERVER, obtain, ONNXRUNTIME, type Recipe } from '../setup/parts.js';
import { note } from '../terminal.js';
import { type Check, reportParts } from './part-report.js';

export function setup(localModel: boolean, json: boolean): Promise<boolean> {
  const context = createSetupContext(note);
  const prepare =
    (recipe: Recipe): Check =>
    async () => {
      const part = await obtain(recipe, context, true);
      if ('missing' in part) throw new Error(part.missing);
      return part.path;
    };
  const model: Check = async () => {
    const cache = modelCache(context);
    const found = await findModel(cache);
    if (!found) note(`Fetching ${LOCAL_MODEL.name} into ${cache}`);
    return (found ?? (await fetchModel(cache))).weights;
  };
  return reportParts(
    {
      'nats-server': prepare(NATS_SERVER),
      faiss: prepare(FAISS),
      onnxruntime: localModel ? prepare(ONNXRUNTIME) : undefined,
      model: localModel ? model : undefined,
    },
    json,
  );
}
