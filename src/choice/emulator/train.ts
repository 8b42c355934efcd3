/** Trains an emulator: label problems, fit the network, and measure it on problems it never saw. */
import { writeSafetensors } from "../../formats/safetensors.ts";
import { startAdam } from "../../learning/adam.ts";
import { startBackend } from "../../learning/backend.ts";
import { installKernels } from "../../learning/kernels.ts";
import { viewsOf } from "../../learning/parameters.ts";
import { type Objective, train } from "../../learning/train.ts";
import { Random } from "../../numeric/random.ts";
import { type Accuracy, TestSet } from "../accuracy.ts";
import { STANDARD_DESIGNS } from "../designs.ts";
import { ChoiceKernel, variableCount } from "../kernel.ts";
import { asFlags, type Checkpoint, readCheckpoint, writeCheckpoint } from "./checkpoint.ts";
import {
  drawAlternatives,
  drawProblems,
  type Examples,
  label,
  LABEL_DRAWS,
  LARGEST_MINIBATCH,
  minibatchSize,
  toExamples,
  TRAINED_RANGES,
} from "./examples.ts";
import {
  CHANNELS,
  type EmulatorCard,
  EMULATORS,
  FORMAT_VERSION,
  HIDDEN,
  PARAMETER_SHAPES,
} from "./model.ts";
import { initialParameters, loss } from "./network.ts";
import type { TrainingSettings } from "./settings.ts";

const PEAK_RATE = 0.01;
const TEST_SIZES = [3, 5, 7, 10, 20, 50];
/** GHK is noisier with Gumbel errors. */
const TEST_DRAWS = { normal: 16384, gumbel: 98304 };
const BASES = {
  normal: "expectation propagation with the pair correction",
  gumbel: "expectation propagation over the shocks and differences, with the pair correction",
};

/** Keys that keep a run's random streams apart. */
const [INITIAL, PROBLEMS, ORDER, HELD_OUT] = [0, 1, 2, 3];

export interface TrainingProgress {
  stage: "labelling" | "training" | "testing";
  done: number;
  total: number;
  loss?: number;
  /** The run so far, from which it can be resumed. */
  checkpoint(): Uint8Array;
}

export interface TrainedEmulator {
  card: EmulatorCard & Record<string, unknown>;
  /** The bytes of model.safetensors. */
  weights: Uint8Array;
}

export interface TrainingHost {
  modules: { choice: WebAssembly.Module; tensor: WebAssembly.Module };
  /** Called after each small piece of work. */
  report(progress: TrainingProgress): void | Promise<void>;
  resumeFrom?: Uint8Array;
}

type Report = (progress: Omit<TrainingProgress, "checkpoint">) => void | Promise<void>;

/** Extends the run's labels as far as they are missing. */
async function makeExamples(
  kernel: ChoiceKernel,
  settings: TrainingSettings,
  run: Checkpoint,
  report: Report,
): Promise<Examples[]> {
  const minibatches: Examples[] = [],
    labels = new Float32Array(2 * (settings.examples + LARGEST_MINIBATCH));
  const { errors: family = "normal" } = settings;
  labels.set(run.labels);
  for (let done = 0; done < settings.examples;) {
    const random = new Random(settings.seed, PROBLEMS, minibatches.length);
    const K = drawAlternatives(random, family), count = minibatchSize(K, family);
    const problems = drawProblems(kernel, K, count, random, family);
    const own = labels.subarray(2 * done, 2 * (done += count));
    if (run.labels.length < 2 * done) {
      own.set(label(kernel, problems, random.bits()));
      run.labels = labels.subarray(0, 2 * done);
    }
    minibatches.push(toExamples(kernel, problems, own));
    await report({
      stage: "labelling",
      done: Math.min(done, settings.examples),
      total: settings.examples,
    });
  }
  return minibatches;
}

export function emulatorObjective(minibatches: Examples[], seed: number): Objective {
  return {
    shapes: PARAMETER_SHAPES,
    loss: (parameters, step) =>
      loss(parameters, minibatches[new Random(seed, ORDER, step).integer(minibatches.length)]),
  };
}

function rounded(accuracy: Accuracy): Record<string, number> {
  return Object.fromEntries(
    Object.entries(accuracy).map(([name, value]) => [name, Number(value.toPrecision(2))]),
  );
}

async function test(
  kernel: ChoiceKernel,
  settings: TrainingSettings,
  weights: Float64Array,
  report: Report,
) {
  const { errors: family = "normal" } = settings, results = [];
  const sizes = TEST_SIZES.filter((K) => K <= TRAINED_RANGES[family].alternatives);
  for (const K of sizes) {
    // A case costs about the cube of its size, and a short run gets a short test.
    const cases = 4 *
      Math.ceil(Math.min(100, settings.examples / (variableCount(family, K) + 1) ** 3));
    const draws = Math.min(TEST_DRAWS[family], settings.examples),
      random = new Random(settings.seed, HELD_OUT, K);
    const set = new TestSet(kernel, Object.values(STANDARD_DESIGNS), K, cases, draws, random, {
      family,
    });
    const baseError = rounded(set.measure({ method: "ep" })).error;
    results.push({
      alternatives: K,
      cases,
      ...rounded(set.measure({ method: "emulator", weights })),
      baseError,
    });
    await report({ stage: "testing", done: results.length, total: sizes.length });
  }
  return results;
}

export async function trainEmulator(
  settings: TrainingSettings,
  host: TrainingHost,
): Promise<TrainedEmulator> {
  const run = host.resumeFrom ? readCheckpoint(settings, host.resumeFrom) : {
    labels: new Float32Array(),
    state: startAdam(initialParameters(new Random(settings.seed, INITIAL))),
    seconds: 0,
  };
  const start = performance.now(), seconds = () => run.seconds + (performance.now() - start) / 1000;
  const checkpoint = () => writeCheckpoint(settings, { ...run, seconds: seconds() });
  const report: Report = (progress) => host.report({ ...progress, checkpoint });

  const kernel = new ChoiceKernel(host.modules.choice),
    { state } = run,
    { errors: family = "normal", seed, steps } = settings;
  const objective = emulatorObjective(await makeExamples(kernel, settings, run, report), seed);
  await startBackend();
  using _kernels = installKernels(host.modules.tensor);
  for (const loss of train(objective, state, { steps, peakRate: PEAK_RATE })) {
    await report({ stage: "training", done: state.step, total: steps, loss });
  }
  const training = {
    command: `probity choice train ${asFlags(settings)}`,
    ...settings,
    labels: `GHK with sorted rivals and ${LABEL_DRAWS} draws`,
    seconds: Math.round(seconds()),
  };
  const card = {
    kind: EMULATORS[family].kind,
    formatVersion: FORMAT_VERSION,
    architecture: {
      base: BASES[family],
      channels: CHANNELS,
      hidden: HIDDEN,
      parameters: state.parameters.length,
    },
    trainedRange: TRAINED_RANGES[family],
    training,
    heldOut: await test(kernel, settings, Float64Array.from(state.parameters), report),
  };
  const metadata = new Map([["formatVersion", `${FORMAT_VERSION}`]]);
  return {
    card,
    weights: writeSafetensors({ tensors: viewsOf(PARAMETER_SHAPES, state.parameters), metadata }),
  };
}
