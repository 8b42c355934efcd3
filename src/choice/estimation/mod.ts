/** Fitting choice models to users' tables, and predicting from them. */
export type { FitProgress } from "./fit/estimate.ts";
export { type Fit, fit } from "./fit/fit.ts";
export type { FitSpec } from "./fit/spec.ts";
export { predict, type Prediction } from "./predict/predict.ts";
