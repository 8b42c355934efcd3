import type { TrainedFamily } from "./model.ts";

export interface TrainingSettings {
  /** By default normal. */
  errors?: TrainedFamily;
  seed: number;
  /** At least this many are labelled, in whole minibatches. */
  examples: number;
  steps: number;
}

/** They reproduce the shipped models. */
export const EMULATOR_DEFAULTS = {
  normal: { seed: 1, examples: 300_000, steps: 80_000 },
  gumbel: { seed: 1, examples: 100_000, steps: 50_000 },
};

export const EMULATOR_RANGES = {
  seed: [0, Number.MAX_SAFE_INTEGER],
  examples: [1, 1e6],
  steps: [1, 1e8],
} as const;

export function emulatorSettings(
  { errors = "normal", ...given }: Partial<TrainingSettings>,
): TrainingSettings {
  const { seed, examples, steps } = EMULATOR_DEFAULTS[errors];
  return {
    ...errors === "gumbel" && { errors },
    seed: given.seed ?? seed,
    examples: given.examples ?? examples,
    steps: given.steps ?? steps,
  };
}
