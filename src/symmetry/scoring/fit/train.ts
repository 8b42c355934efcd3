/** Trains any scorer or baseline, and leaves the weights that did best on the validation examples. */
import { InputError } from "../../../input_error.ts";
import { upload } from "../../../learning/device/device.ts";
import { Optimizer } from "../../../learning/device/optimizer.ts";
import { Layers } from "../../../learning/layers/layers.ts";
import { rateAt } from "../../../learning/schedule.ts";
import { lbfgs } from "../../../numeric/lbfgs.ts";
import type { Random } from "../../../numeric/random.ts";
import type { Head } from "../heads.ts";
import type { Runner } from "../runner.ts";

const CHECKS = 25;
/** L-BFGS is checked every so many iterations, and stops after so many checks with no gain. */
const CHECK_EVERY = 20, PATIENCE = 8;

export interface Labelled<Example> {
  example: Example;
  target: ArrayLike<number>;
  /** Examples of one run are not independent, and stay on one side of a split. */
  run?: string;
}

export interface Regimen {
  /** Of Adam. */
  steps: number;
  batch: number;
  peakRate: number;
  decay: number;
  /** Iterations of L-BFGS on all the examples, afterwards. They take smooth, clean data much further than Adam does. */
  polish: number;
}

export interface Lesson<Example> {
  head: Head;
  training: Labelled<Example>[];
  validation: Labelled<Example>[];
  regimen: Regimen;
  /** Alters a training example each time that Adam sees it. */
  vary?(example: Example, random: Random): Example;
  random: Random;
  report(done: number, total: number): void;
}

type Encoded<Example> = { example: Example; encoded: Float32Array };

/** The mean loss. With `backward`, it also leaves the adjoints of the weights that learn. */
export async function lossOn<Example>(
  runner: Runner<Example>,
  head: Head,
  items: Encoded<Example>[],
  backward: boolean,
): Promise<number> {
  let total = 0;
  const examples = items.map(({ example }) => example);
  for (const places of runner.batches(examples)) {
    using layers = new Layers(runner.weights);
    const { outputs } = runner.network.run(layers, places.map((place) => examples[place]));
    const values = await layers.read(outputs), { width } = head;
    places.forEach((place, i) =>
      total += head.loss(values.subarray(i * width, (i + 1) * width), items[place].encoded)
    );
    if (!backward) continue;
    for (let at = 0; at < values.length; at++) values[at] /= items.length;
    outputs.bar = upload(layers.device, values, width);
    layers.backward();
  }
  return total / items.length;
}

/** Returns the validation loss. */
export async function train<Example>(
  runner: Runner<Example>,
  lesson: Lesson<Example>,
): Promise<number> {
  const { head, regimen, random, report, vary = (example) => example } = lesson,
    { steps, polish } = regimen,
    { weights } = runner;
  const [training, validation] = [lesson.training, lesson.validation].map((items) =>
    items.map(({ example, target }) => ({ example, encoded: head.encode(target) }))
  );
  runner.costOf(training[0].example);
  using optimizer = new Optimizer(weights.device, weights.variables.values());
  const order = Int32Array.from(training.keys()), batch = Math.min(regimen.batch, order.length);
  let best = { loss: Infinity, parameters: await weights.read() };
  const improves = async () => {
    const loss = await lossOn(runner, head, validation, false);
    return loss < best.loss && !!(best = { loss, parameters: await weights.read() });
  };

  for (let step = 0, next = order.length; step < steps; step++, next += batch) {
    if (next + batch > order.length) {
      random.shuffle(order);
      next = 0;
    }
    await lossOn(
      runner,
      head,
      Array.from(
        order.subarray(next, next + batch),
        (i) => ({ ...training[i], example: vary(training[i].example, random) }),
      ),
      true,
    );
    weights.clip();
    const rate = rateAt(step, regimen);
    // Decay clears away what the data do not need, and then fades so as not to bias the rest.
    optimizer.step(rate, regimen.decay * rate / regimen.peakRate);
    if ((steps - 1 - step) % Math.ceil(steps / CHECKS) === 0) await improves();
    report(step + 1, steps + polish);
  }
  if (best.loss === Infinity) {
    throw new InputError(
      "The loss overflowed. Look for outliers in the data, or use a smaller `depth`.",
    );
  }

  const objective = async (point: Float32Array) => {
    weights.write(point);
    return {
      value: await lossOn(runner, head, training, true),
      gradient: await weights.read(true),
    };
  };
  let done = 0, idle = 0;
  for await (const _ of polish > 0 ? lbfgs(objective, best.parameters) : []) {
    if (++done % CHECK_EVERY === 0 || done === polish) idle = await improves() ? 0 : idle + 1;
    if (done === polish || idle === PATIENCE) break;
    report(steps + done, steps + polish);
  }
  weights.write(best.parameters);
  report(steps + polish, steps + polish);
  return best.loss;
}
