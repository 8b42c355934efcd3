import { evaluate } from "./eval/command.ts";
import { fit } from "./fit.ts";
import { edit, generate, tare } from "./language.ts";
import { predict } from "./predict.ts";
import { logLikelihood, models, probabilities } from "./requests.ts";
import { sample } from "./sample.ts";
import { train } from "./train.ts";
import { trainDemo } from "./train_demo.ts";
import { trainSampler } from "./train_sampler.ts";

/** Every command but `serve`. */
export const COMMANDS = [
  fit,
  predict,
  probabilities,
  logLikelihood,
  train,
  sample,
  trainSampler,
  generate,
  edit,
  tare,
  trainDemo,
  evaluate,
  models,
];
