/**
 * A diffusion sampler (Sendera et al. 2024). A path starts at zero and takes normal steps, and a fixed
 * Brownian bridge leads back. Untrained, it ends at a standard normal. Its weight is
 * exp(-E) p_B(path | end) / p_F(path), which is exact in any number of steps.
 */
import { z } from "zod";
import type { Variable } from "../../learning/device/tape.ts";
import { Layers } from "../../learning/layers/layers.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { clamp } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { bySegment, type Family, placed, SEGMENT, type Weighted } from "../family.ts";
import { architectureSchema, equalSteps, progressAt } from "../flow/architecture.ts";
import { freed, recentred } from "../free_centre.ts";
import type { Target } from "../targets/target.ts";
import { timedNetwork, timedWork } from "../timed_network.ts";

const policySchema = architectureSchema.extend({
  langevin: z.boolean(),
  learnedVariance: z.boolean(),
});
export type PolicyShape = z.output<typeof policySchema>;

const LOG_2_PI = Math.log(2 * Math.PI), MOST_SCORE = 5, MOST_LOG_SCALE = 6;

/** The states of a batch of paths, from zero to their ends. */
export type Paths = Float64Array[];

export interface Walk {
  paths: Paths;
  /** log p_B - log p_F, for each path. */
  logRatios: Float64Array;
  /** The same for the noisier policy that drew them, if one did. */
  drawnLogRatios: Float64Array;
  /** Leaves the weights the gradient of the sum of `pulls` times log p_F. */
  reverse(pulls: Float64Array): void;
}

/** Leads ends back to zero, by the bridge. */
export function bridged(ends: Float64Array, steps: number, random: Random): Paths {
  const paths = [ends];
  for (const { from, to } of equalSteps(steps).reverse()) {
    const kept = progressAt(from) / progressAt(to), [later] = paths;
    const deviation = Math.sqrt(kept * (progressAt(to) - progressAt(from)));
    const earlier = random.fillNormal(new Float64Array(ends.length));
    for (let i = 0; i < ends.length; i++) earlier[i] = kept * later[i] + deviation * earlier[i];
    paths.unshift(earlier);
  }
  return paths;
}

export class Policy {
  /** For each coordinate: a drift, and perhaps a log scale and a gain on the energy's gradient. */
  readonly #curves: number;

  constructor(
    readonly weights: Weights,
    readonly shape: PolicyShape,
    readonly size: number,
    readonly evaluate: Target["evaluate"],
  ) {
    this.#curves = 1 + +shape.learnedVariance + +shape.langevin;
    using layers = new Layers(weights);
    this.#outputs(layers, new Float64Array(size), 0);
  }

  /**
   * Scores given paths, or draws new ones. `exploration` adds that share to the first step's variance,
   * and less to later ones: early steps choose the mode, and late noise would only miss it.
   */
  walk(
    layers: Layers,
    given: Paths | { count: number; steps: number; random: Random; exploration?: number },
  ): Walk {
    const { size, shape: { langevin, learnedVariance } } = this, width = this.#curves * size;
    const fresh = Array.isArray(given) ? undefined : given;
    const paths = Array.isArray(given) ? given : [new Float64Array(given.count * size)];
    const count = paths[0].length / size;
    const logRatios = new Float64Array(count), drawnLogRatios = new Float64Array(count);
    const taken = equalSteps(fresh?.steps ?? paths.length - 1).map(({ from, to }, step) => {
      const [began, ended] = [from, to].map(progressAt), span = ended - began, kept = began / ended;
      const left = Math.sqrt(1 - began), reach = span / left, share = span / (1 - began) / 2;
      const widening = Math.sqrt(1 + (fresh?.exploration ?? 0) * (1 - began));
      const here = paths[step], outputs = this.#outputs(layers, here, (from + to) / 2);
      const values = layers.valuesOf(outputs), slopes = new Float32Array(values.length);
      const gradients = langevin ? this.evaluate(here).gradients : undefined;
      if (fresh) paths.push(fresh.random.fillNormal(new Float64Array(here.length)));
      const next = paths[step + 1], root = Math.sqrt(span);
      // The first step's way back is a point mass.
      const constant = size / 2 * (step > 0 ? -Math.log(kept) : LOG_2_PI + Math.log(span));
      const back = step > 0 ? 0.5 / (kept * span) : 0;
      for (let row = 0, at = 0; row < count; row++) {
        let logRatio = constant, squares = 0;
        for (let i = row * width, end = i + size; i < end; i++, at++) {
          const gain = i + width - size, raw = learnedVariance ? share * values[i + size] : 0;
          const logScale = clamp(raw, -MOST_LOG_SCALE, MOST_LOG_SCALE);
          const score = gradients
            ? clamp(left * (here[at] - gradients[at]), -MOST_SCORE, MOST_SCORE) || 0
            : 0;
          const mean = here[at] + reach * (values[i] + score * values[gain]);
          const deviation = learnedVariance ? root * Math.exp(logScale) : root;
          if (fresh) next[at] = mean + widening * deviation * next[at];
          const shock = (next[at] - mean) / deviation, miss = here[at] - kept * next[at];
          logRatio += logScale - back * miss * miss;
          squares += shock * shock / 2;
          slopes[i] = reach * shock / deviation;
          if (langevin) slopes[gain] = slopes[i] * score;
          if (learnedVariance && raw === logScale) slopes[i + size] = share * (shock * shock - 1);
        }
        logRatios[row] += logRatio + squares;
        drawnLogRatios[row] += logRatio + squares / widening ** 2 + size * Math.log(widening);
      }
      return { outputs, slopes };
    });
    const reverse = (pulls: Float64Array) => {
      for (const { outputs, slopes } of taken) {
        const bar = layers.adjointOf(outputs);
        for (let row = 0, at = 0; row < count; row++) {
          for (const end = at + width; at < end && pulls[row]; at++) {
            bar[at] = pulls[row] * slopes[at];
          }
          at = (row + 1) * width;
        }
      }
      layers.backward();
    };
    return { paths, logRatios, drawnLogRatios, reverse };
  }

  /** The ends of a walk, with the weights of whatever drew it. */
  weigh({ paths, drawnLogRatios }: Walk): Weighted {
    const points = paths.at(-1)!, { energies } = this.evaluate(points);
    const logWeights = energies.map((energy, row) => {
      const logWeight = drawnLogRatios[row] - energy;
      return logWeight < Infinity ? logWeight : -Infinity;
    });
    return { points, energies, logWeights };
  }

  #outputs(layers: Layers, points: Float64Array, time: number): Variable {
    const { size } = this, curves = this.#curves, x = layers.input(points.length / size, size);
    layers.valuesOf(x).set(points);
    const { joint, separate } = timedNetwork(layers, x, time, this.shape, {
      outputs: curves * size,
      curves,
    });
    return layers.sum(joint, separate);
  }
}

export const diffusions: Family<PolicyShape> = {
  architecture: policySchema,
  work: ({ size, work }, shape, steps) =>
    work + steps * (timedWork(size, 2 * size, shape) + 80 * size + +shape.langevin * work),
  open(modules, model, { steps }) {
    const { target, frame, architecture, tensors } = model;
    const weights = new Weights(new Workspace(modules.layers), tensors);
    const policy = new Policy(weights, architecture, target.size, freed(frame, target));
    const segment = (random: Random) => {
      using layers = new Layers(weights);
      return policy.weigh(policy.walk(layers, { count: SEGMENT, steps, random }));
    };
    return {
      draw: (count, streams) =>
        placed(model, recentred(target, bySegment(count, streams, segment))),
    };
  },
};
