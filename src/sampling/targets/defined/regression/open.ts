import { z } from "zod";
import { CODES, interpreterOf } from "../../graph/operations.ts";
import type { Energies } from "../../target.ts";
import { type Interval, withinBounds } from "../bounds.ts";
import { LINKS, MOST_COORDINATES } from "../schema.ts";
import { arrayOf, definitionOf, type Opened, sound, type StoredTarget } from "../stored.ts";
import { minusLogLikelihood } from "./likelihood.ts";

const positive = z.number().positive();

const definitionSchema = z.object({
  kind: z.enum(LINKS),
  response: z.string(),
  /** A linear model's arrays have fewer rows, with the same sum of squares. */
  cases: z.int().min(1),
  coefficients: z.array(z.object({ name: z.string(), priorMean: z.number(), priorSd: positive }))
    .min(1).max(MOST_COORDINATES),
  /** A linear model has one of these two. */
  noise: positive.optional(),
  noiseScale: positive.optional(),
});

type RegressionDefinition = z.infer<typeof definitionSchema>;
type Energy = (points: Float64Array) => Energies;

const LOG_ROOT_2_PI = Math.log(2 * Math.PI) / 2;
/** Nanoseconds for each row. */
const LINK_WORK = { logistic: 5, probit: 22, poisson: 4, linear: 1 };

/** Adds the noise, as a last coordinate if it is not known, to half the sum of squares. */
function withNoise(squares: Energy, definition: RegressionDefinition): Energy {
  const { cases, noise, noiseScale = 1, coefficients: { length } } = definition;
  const size = length + +!noise;
  return (points) => {
    const count = points.length / size, coefficients = new Float64Array(count * length);
    for (let row = 0, at = 0; row < count; row++) {
      for (let i = 0; i < length; i++) coefficients[at++] = points[row * size + i];
    }
    const { energies, gradients: slopes } = squares(coefficients);
    const gradients = new Float64Array(points.length);
    for (let row = 0; row < count; row++) {
      const sd = noise ?? points[row * size + length], precision = 1 / (sd * sd);
      const misfit = energies[row] * precision;
      energies[row] = misfit + cases * (Math.log(sd) + LOG_ROOT_2_PI);
      for (let i = 0; i < length; i++) {
        gradients[row * size + i] = slopes[row * length + i] * precision;
      }
      if (noise) continue;
      energies[row] += sd / noiseScale + Math.log(noiseScale);
      gradients[row * size + length] = (cases - 2 * misfit) / sd + 1 / noiseScale;
    }
    return { energies, gradients };
  };
}

export function openRegression(module: WebAssembly.Module, stored: StoredTarget): Opened {
  const definition = definitionOf(stored, definitionSchema);
  const { kind, response, cases, coefficients, noise, noiseScale } = definition;
  const responses = arrayOf(stored, "responses", -1),
    rows = responses.length,
    { length } = coefficients;
  const design = arrayOf(stored, "design", rows, length);
  const offsets = stored.arrays.has("offsets") ? arrayOf(stored, "offsets", rows) : undefined;
  const isAllowed = (y: number) => kind === "linear" || (kind === "poisson" ? y >= 0 : y * y === 1);
  sound(rows > 0 && responses.every(isAllowed), "array responses");
  sound(+!!noise + +!!noiseScale === +(kind === "linear"), "noise");

  const fit = minusLogLikelihood(module, kind, { design, responses, offsets });
  const likelihood = kind === "linear" ? withNoise(fit, definition) : fit;
  const means = Float64Array.from(coefficients, ({ priorMean }) => priorMean);
  const precisions = Float64Array.from(coefficients, ({ priorSd }) => priorSd ** -2);
  let constant = coefficients.reduce(
    (sum, { priorSd }) => sum + Math.log(priorSd) + LOG_ROOT_2_PI,
    0,
  );
  if (kind === "poisson") {
    const { fold } = interpreterOf(module);
    for (const y of responses) constant += fold(CODES.lgamma, y + 1, 0);
  }
  const names = coefficients.map(({ name }) => name),
    bounds = names.map((): Interval => [-Infinity, Infinity]);
  if (noiseScale) names.push("(Noise)"), bounds.push([0, Infinity]);
  const size = names.length;
  const posterior = (points: Float64Array) => {
    const found = likelihood(points), { energies, gradients } = found;
    for (let row = 0; row < energies.length; row++) {
      let squares = 0;
      for (let i = 0, at = row * size; i < length; i++, at++) {
        const gap = points[at] - means[i], pull = gap * precisions[i];
        squares += gap * pull;
        gradients[at] += pull;
      }
      energies[row] += squares / 2 + constant;
    }
    return found;
  };
  return {
    description: `Bayesian ${kind} regression of ${response}, on ${cases} cases`,
    names,
    // The noise's coordinate is a logarithm, whatever the units of the response.
    widest: names.map((_, i) => i < length ? Infinity : 2),
    work: Math.ceil(rows * (LINK_WORK[kind] + 0.2 * length) + 12 * size),
    ...withinBounds(bounds, posterior),
  };
}
