import { evaluate } from "./eval/command.ts";
import { fit } from "./fit.ts";
import { edit, generate, tare } from "./language.ts";
import { predict } from "./predict.ts";
import { logLikelihood, models, probabilities } from "./requests.ts";
import { sample } from "./sample.ts";
import { score } from "./score.ts";
import { scorerExamples } from "./scorer_examples.ts";
import { discover, fitScorer } from "./symmetry_tasks.ts";
import { symmetrize } from "./symmetrize.ts";
import { train } from "./train.ts";
import { trainDemo } from "./train_demo.ts";
import { trainSampler } from "./train_sampler.ts";
import { worker } from "./worker.ts";

/** Every command but `serve`. */
export const COMMANDS = [
  fit,
  predict,
  probabilities,
  logLikelihood,
  train,
  sample,
  trainSampler,
  fitScorer,
  score,
  scorerExamples,
  discover,
  symmetrize,
  generate,
  edit,
  tare,
  trainDemo,
  evaluate,
  models,
  worker,
];
