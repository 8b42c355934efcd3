/** The training loop for losses that tfjs differentiates. */
import * as tf from "@tensorflow/tfjs";
import { type AdamState, adamUpdate } from "./adam.ts";
import { type Shapes, viewsOf } from "./parameters.ts";
import { rateAt, type Schedule } from "./schedule.ts";

export interface Objective {
  shapes: Shapes;
  /** Must depend on nothing but its arguments, so that a resumed run repeats an unbroken one. */
  loss(parameters: Record<string, tf.Tensor>, step: number): tf.Scalar;
}

/** The loss at a step, and its gradient as a flat vector. */
function lossAndGradient(
  { shapes, loss }: Objective,
  parameters: Float32Array,
  step: number,
): { loss: number; gradient: Float32Array } {
  const names = Object.keys(shapes), gradient = new Float32Array(parameters.length);
  const value = tf.tidy(() => {
    const tensors = [...viewsOf(shapes, parameters).values()].map(({ data, shape }) =>
      tf.tensor(data, [...shape])
    );
    const { value, grads } = tf.valueAndGrads((...xs) =>
      loss(Object.fromEntries(names.map((name, i) => [name, xs[i]])), step)
    )(tensors);
    [...viewsOf(shapes, gradient).values()].forEach(({ data }, i) => data.set(grads[i].dataSync()));
    return value.dataSync()[0];
  });
  return { loss: value, gradient };
}

/** Takes `state` to the end of the schedule, yielding the loss after each update. */
export function* train(
  objective: Objective,
  state: AdamState,
  schedule: Schedule,
): Generator<number> {
  while (state.step < schedule.steps) {
    const { loss, gradient } = lossAndGradient(objective, state.parameters, state.step);
    if (!Number.isFinite(loss)) throw new Error(`The loss became ${loss} at step ${state.step}.`);
    adamUpdate(state, gradient, rateAt(state.step, schedule));
    yield loss;
  }
}
