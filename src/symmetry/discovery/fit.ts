/**
 * Climbs the Laplace evidence of a network with some of its paths. Each step linearizes the network
 * once, moves the parameters by Levenberg and Marquardt's rule, and moves the prior precisions and
 * the noise by MacKay's.
 */
import { breathe } from "../../breathe.ts";
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { dot } from "../../numeric/linear_algebra.ts";
import { clamp, sum } from "../../numeric/numbers.ts";
import type { Network } from "./network.ts";
import type { Path } from "./paths.ts";
import { Ridge } from "./ridge.ts";

/** A path is switched off for good when it has fewer effective parameters than this. */
const NEGLIGIBLE = 1e-3;
/** With the noise's floor, this keeps the Gram matrices well within double precision. */
const LEAST_PRECISION = 1e-3;
/** The evidence has settled when it rises little in so many steps. */
const WINDOW = 5;

export interface Sample {
  inputs: Dense;
  outputs: Dense;
}

export interface Problem extends Sample {
  algebra: Algebra;
  network: Network;
  /** The least variance of the noise. Without one, exact data would have no optimum. */
  floor: number;
}

export interface Part {
  path: Path;
  parameters: Float64Array;
  precision: number;
}

export interface Model {
  parts: Part[];
  /** Its variance. */
  noise: number;
}

export interface Fit extends Model {
  parts: (Part & { effective: number })[];
  logEvidence: number;
  /** How far the evidence rose in the last steps. */
  drift: number;
}

export interface Schedule {
  steps: number;
  /** How many of those leave the precisions and the noise alone. */
  held: number;
  /** The drift at which to stop. */
  settled: number;
}

export const sumOfSquares = (values: Float64Array) => dot(values, values);

export function weightsOf({ design }: Network, { parts }: Model): Float64Array {
  const weights = new Float64Array(design.weights);
  for (const { path, parameters } of parts) path.spread(parameters, weights);
  return weights;
}

export function residualsOf(network: Network, model: Model, { inputs, outputs }: Sample): Dense {
  return outputs.plus(network.predict(weightsOf(network, model), inputs), -1);
}

/** Each path's span in a vector of all their parameters. */
export function spansOf(paths: Path[]): [number, number][] {
  let at = 0;
  return paths.map(({ count }) => [at, at += count]);
}

/** A row for each predicted number, and a column for each parameter, times its path's factor. */
export function jacobianOf(
  { network, inputs, outputs }: Problem,
  weights: Float64Array,
  paths: Path[],
  factors = paths.map(() => 1),
  /** Paths whose directions are taken out first. */
  without: Path[] = [],
): Dense {
  const spans = spansOf(paths), jacobian = new Dense(outputs.data.length, spans.at(-1)?.[1] ?? 0);
  network.differentiate(weights, inputs, (derivatives, index) => {
    for (const path of without) path.spread(path.gather(derivatives), derivatives, -1);
    const row = jacobian.row(index);
    paths.forEach((path, i) => path.gather(derivatives, row.subarray(...spans[i]), factors[i]));
  });
  return jacobian;
}

/** The model near its parameters, in units where the prior and the noise are standard normal. */
export function linearize(problem: Problem, model: Model) {
  const { network } = problem, { parts, noise } = model, paths = parts.map(({ path }) => path);
  return {
    spans: spansOf(paths),
    jacobian: jacobianOf(
      problem,
      weightsOf(network, model),
      paths,
      parts.map(({ precision }) => 1 / Math.sqrt(precision * noise)),
    ),
    position: Float64Array.from(
      parts.flatMap(({ parameters, precision }) =>
        [...parameters].map((x) => x * precision ** 0.5)
      ),
    ),
    residuals: residualsOf(network, model, problem).data.map((x) => x / Math.sqrt(noise)),
  };
}

function examine(problem: Problem, model: Model) {
  const { spans, jacobian, position, residuals } = linearize(problem, model);
  const ridge = new Ridge(problem.algebra, jacobian), fromPrior = ridge.predict(position);
  const cost = sumOfSquares(residuals) + sumOfSquares(position);
  const partsAt = (point: Float64Array) =>
    model.parts.map((part, i) => ({
      ...part,
      parameters: point.slice(...spans[i]).map((x) => x / Math.sqrt(part.precision)),
    }));
  return {
    posterior() {
      const { logDeterminant, determined, solve } = ridge.at(1), each = determined();
      return {
        logEvidence:
          -(cost + logDeterminant + residuals.length * Math.log(2 * Math.PI * model.noise)) / 2,
        effective: spans.map((span) => sum(each.subarray(...span))),
        mode: partsAt(solve(residuals.map((x, i) => x + fromPrior[i]))),
      };
    },
    /** The damped step, if it lowers the cost. */
    step(damping: number) {
      const pull = 1 / (1 + damping);
      const point = ridge.at(1 + damping).solve(residuals.map((x, i) => x + pull * fromPrior[i]))
        .map((x, i) => x + (1 - pull) * position[i]);
      const parts = partsAt(point),
        error = sumOfSquares(residualsOf(problem.network, { ...model, parts }, problem).data);
      return error / model.noise + sumOfSquares(point) <= cost ? { parts, error } : undefined;
    },
    unmoved: { parts: model.parts, error: sumOfSquares(residuals) * model.noise },
  };
}

export async function fit(problem: Problem, model: Model, schedule: Schedule): Promise<Fit> {
  const history: number[] = [], linear = problem.network.design.layers.length === 1;
  let damping = linear ? 0 : 100, finishing = false, best: Omit<Fit, "drift"> | undefined;
  for (let step = 0;; step++) {
    await breathe();
    const local = examine(problem, model), tuning = step >= schedule.held;
    const posterior = tuning ? local.posterior() : undefined;
    if (posterior) {
      const { logEvidence, effective } = posterior, recent = history.slice(-WINDOW);
      const drift = Math.max(...recent, logEvidence) - (recent[0] ?? logEvidence);
      // MacKay's rule ignores how the Jacobian moves, so a network's evidence can also fall.
      if (!best || linear || logEvidence > best.logEvidence) {
        const parts = model.parts.map((part, i) => ({ ...part, effective: effective[i] }));
        best = { parts, noise: model.noise, logEvidence };
      }
      if (finishing) return { ...best, drift };
      history.push(logEvidence);
      // The last step moves only the parameters, to the mode under the final precisions.
      finishing = step >= schedule.steps || recent.length === WINDOW && drift < schedule.settled;
    }
    let moved = local.step(damping);
    for (let tries = 0; !moved && !linear && tries < 8; tries++) {
      moved = local.step(damping = Math.min(4 * damping + 0.1, 1e12));
    }
    damping /= 3;
    const { parts, error } = moved ?? local.unmoved;
    model = { parts, noise: model.noise };
    if (!posterior || finishing) continue;

    const { effective, mode } = posterior, used = sum(effective);
    model = {
      parts: parts.map((part, i) => {
        // Damping holds the parameters back, and their norm alone would switch a young path off.
        const wanted = effective[i] /
          Math.max(sumOfSquares(part.parameters), sumOfSquares(mode[i].parameters), 1e-300);
        const precision = clamp(wanted, part.precision / 4, part.precision * 4);
        return { ...part, precision: Math.max(precision, LEAST_PRECISION) };
      }).filter((part, i) => effective[i] > NEGLIGIBLE || part.precision < parts[i].precision),
      noise: Math.max(problem.floor, error / Math.max(1, problem.outputs.data.length - used)),
    };
  }
}
