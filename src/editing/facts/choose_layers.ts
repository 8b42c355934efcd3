/** Finds, by trial, the layers of a new model where its facts can be edited. */
import { range, sum } from "../../numeric/numbers.ts";
import type { Transformer } from "../model/transformer.ts";
import type { Progress } from "../workshop.ts";
import type { Site } from "./sites.ts";
import { fitTargets } from "./targets.ts";

const DEPTHS = [0.15, 0.3, 0.45, 0.6], TRIAL_SITES = 6, TRIAL_STEPS = 8, MOST_LAYERS = 12;
/** In nats, by how much a deeper layer's loss may exceed the best. */
const SLACK = 0.15;

/**
 * Deeper keys tell subjects apart better, but past some depth the answer no longer reads the
 * subject's state. So the top layer is the deepest that a short fit does nearly as well at.
 */
export async function chooseLayers(
  model: Transformer,
  sites: Site[],
  report: (progress: Progress) => void,
): Promise<number[]> {
  const { layers } = model.architecture, trial = sites.slice(0, TRIAL_SITES), losses: number[] = [];
  const tops = [...new Set(DEPTHS.map((depth) => Math.floor(depth * (layers - 1))))];
  for (const top of tops) {
    const fitted = await fitTargets(model, trial, top, TRIAL_STEPS);
    losses.push(sum(fitted.losses) / trial.length);
    report({
      stage: "choosing layers",
      done: losses.length,
      total: tops.length,
      loss: losses.at(-1),
    });
  }
  const top = tops.findLast((_, i) => losses[i] <= Math.min(...losses) + SLACK) ?? tops[0];
  return range(Math.max(0, top + 1 - MOST_LAYERS), top + 1);
}
