export const FOLDS = 5;

/**
 * For each case, what a model that never saw it predicts. Cases are dealt to the folds in turn, so those that are
 * sorted by class spread each class evenly.
 */
export function crossValidate<Case, Model, Prediction>(
  cases: Case[],
  fit: (cases: Case[]) => Model,
  predict: (model: Model, unseen: Case) => Prediction,
): Prediction[] {
  const models = Array.from({ length: FOLDS }, (_, fold) => fit(cases.filter((_, at) => at % FOLDS !== fold)));
  return cases.map((unseen, at) => predict(models[at % FOLDS], unseen));
}
