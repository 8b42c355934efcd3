/** From a table and a fit's formula to a probit's design, priors and posterior mode. */
import { planDraws } from "../../../../choice/draws.ts";
import { EMULATORS, loadEmulator } from "../../../../choice/emulator/model.ts";
import {
  preferenceOf,
  readSample,
  type Sample,
} from "../../../../choice/estimation/data/sample.ts";
import { expandFormula, type Regressor } from "../../../../choice/estimation/design.ts";
import { checkSpec, randomRegressors } from "../../../../choice/estimation/fit/spec.ts";
import { parseFormula } from "../../../../choice/estimation/formula.ts";
import { MAX_EXACT } from "../../../../choice/plan.ts";
import { requireName } from "../../../../formats/names.ts";
import type { Table } from "../../../../formats/table.ts";
import { InputError, quote, refuseOver } from "../../../../input_error.ts";
import { triangle } from "../../../../numeric/linear_algebra.ts";
import { sum } from "../../../../numeric/numbers.ts";
import type { Tensor } from "../../../../numeric/tensor.ts";
import type { Warning } from "../../../../warning.ts";
import { descend } from "../descend.ts";
import type { TargetHost } from "../mod.ts";
import { type ChoiceRequest, MOST_CELLS, MOST_COORDINATES } from "../schema.ts";
import { type Defined, doubles, placed } from "../stored.ts";
import { openChoice, type OpenedChoice } from "./open.ts";
import { type ChoiceDefinition, errorParameters, parameterCount } from "./parameters.ts";

/** Nanoseconds. Training takes at least tens of thousands of evaluations. */
const MOST_WORK = 5e7;

/** The root mean square of a regressor about its mean within each case. */
function spreadOf({ name, values, alternative }: Regressor, { grid, weights }: Sample): number {
  const K = grid.alternatives.length, cells = [...Array(K).keys()];
  let variance = 0, level = 0, total = 0;
  weights.forEach((weight, n) => {
    const own = cells.filter((k) => grid.rows[n * K + k] >= 0)
      .map((k) => alternative < 0 || alternative === k ? values[n * K + k] : 0);
    const mean = sum(own) / own.length;
    variance += weight * own.reduce((sum, x) => sum + (x - mean) ** 2, 0) / own.length;
    level += weight * mean * mean;
    total += weight;
  });
  if (variance > 1e-24 * level) return Math.sqrt(variance / total);
  throw new InputError(
    `${quote(name)} is the same for every alternative within each case, so it cannot affect a ` +
      "choice. Remove it, or move it after the bar to give it a coefficient for each alternative.",
  );
}

/** Cases that are alike become one, and those of a size go together, as the kernel takes them in pairs. */
function arraysOf(
  sample: Sample,
  regressors: Regressor[],
): { arrays: Map<string, Tensor>; largest: number } {
  const { grid } = sample, K = grid.alternatives.length, order = new Int32Array(K);
  const distinct = new Map<
    string,
    { first: number; chosen: number; count: number; weight: number }
  >();
  const columns = [...new Set(regressors.map(({ values }) => values))];
  const available = Float64Array.from(grid.rows, (row) => +(row >= 0));
  sample.weights.forEach((weight, n) => {
    if (weight === 0) return;
    const { count } = preferenceOf(sample, n, order), [chosen] = order, first = n * K;
    const key = `${chosen} ${[available, ...columns].map((x) => x.subarray(first, first + K))}`;
    distinct.set(key, { first, chosen, count, weight: weight + (distinct.get(key)?.weight ?? 0) });
  });
  const cases = [...distinct.values()].sort((a, b) => a.count - b.count || a.chosen - b.chosen);
  const gathered = (sources: Float64Array[]) => {
    const out = new Float64Array(sources.length * cases.length * K);
    sources.forEach((source, c) =>
      cases.forEach(({ first }, n) =>
        out.set(source.subarray(first, first + K), (c * cases.length + n) * K)
      )
    );
    return out;
  };
  const arrays = new Map([
    [
      "design",
      doubles(gathered(regressors.map(({ values }) => values)), regressors.length, cases.length, K),
    ],
    ["available", doubles(gathered([available]), cases.length, K)],
    ["chosen", doubles(cases.map(({ chosen }) => chosen))],
    ["weights", doubles(cases.map(({ weight }) => weight))],
  ]);
  return { arrays, largest: cases.at(-1)!.count };
}

function coefficientsOf(request: ChoiceRequest, sample: Sample, regressors: Regressor[]) {
  const { formula, firstVariance = 1, priorScale = 2.5, priors = {} } = request;
  const names = regressors.map(({ name }) => name);
  const random = randomRegressors({ formula, random: request.random }, regressors);
  const given = new Map(
    Object.entries(priors).map((
      [name, prior],
    ) => [requireName(names, name, "priors", "coefficients"), prior]),
  );
  return regressors.map((regressor, c) => {
    const { name, alternative } = regressor,
      spread = spreadOf(regressor, sample) / Math.sqrt(firstVariance);
    const { mean = 0, sd = priorScale / spread } = given.get(c) ?? {};
    return { name, alternative, spread, priorMean: mean, priorSd: sd, random: random.includes(c) };
  });
}

function approximation(
  target: OpenedChoice,
  mode: Float64Array,
  energy: number,
  method: string,
): Warning {
  const draws = planDraws(Math.min(4096, 1e10 / target.work), 0);
  const gap = energy - target.evaluateBy(mode, { method: "sortedGhk", draws }).energies[0];
  return {
    code: "approximate_likelihood",
    message:
      `Beyond ${MAX_EXACT} alternatives the likelihood is by the method "${method}". At the ` +
      `mode, GHK with ${draws.replicates * draws.each} draws changes its log by ${
        gap.toFixed(3)
      }, ` +
      "and log Z may be off by as much.",
  };
}

export async function defineChoice(
  host: TargetHost,
  request: ChoiceRequest,
  table: Table,
): Promise<Defined> {
  const formula = parseFormula(request.formula),
    sample = await readSample(table, formula, request, MOST_CELLS / 4);
  const { grid: { alternatives, cases }, warnings } = sample;
  checkSpec(request, sample);
  if (sample.ranked) {
    throw new InputError(
      "The outcome is ranks, but a choice target takes only each case's one choice.",
    );
  }
  const { regressors } = expandFormula(
    formula,
    sample.grid,
    sample.base,
    MOST_CELLS,
    request.reference ?? {},
  );
  const remedy = "Use fewer terms or cases, or a simpler `covariance`.";
  refuseOver(
    regressors.length * sample.grid.rows.length,
    MOST_CELLS,
    "The count of values in the design",
    remedy,
  );
  const { arrays, largest } = arraysOf(sample, regressors),
    emulates = request.method !== "ep" && host.models;
  const definition: ChoiceDefinition = {
    alternatives,
    base: alternatives[sample.base],
    coefficients: coefficientsOf(request, sample, regressors),
    covariance: request.covariance ?? "full",
    factors: request.factors ?? 1,
    firstVariance: request.firstVariance ?? 1,
    covariancePriorScale: request.covariancePriorScale ?? 0.5,
    method: largest <= MAX_EXACT ? "exact" : emulates ? "emulator" : "ep",
  };
  refuseOver(parameterCount(definition), MOST_COORDINATES, "The count of parameters", remedy);
  if (errorParameters(definition) >= triangle(alternatives.length - 1)) {
    throw new InputError(
      `${definition.factors} factors have more parameters than a full covariance of ${alternatives.length} alternatives. Use fewer \`factors\`.`,
    );
  }
  if (definition.method === "emulator") {
    arrays.set(
      "emulator",
      doubles((await loadEmulator(host.models!, EMULATORS.normal.shipped)).weights),
    );
  }
  const stored = {
    definition: { kind: "choice", formula: request.formula, cases, ...definition },
    arrays,
  };
  const target = openChoice(host.modules, stored), { evaluate, priorMeans, work } = target;
  refuseOver(
    work,
    MOST_WORK,
    "The work of one evaluation, in nanoseconds,",
    "Use fewer cases or alternatives.",
  );

  const scales = priorMeans.map(() => 1 / Math.sqrt(cases));
  const { point, energy } = descend(evaluate, priorMeans, scales, Math.min(500, 40 + 3e9 / work));
  if (energy === Infinity) {
    throw new InputError("The likelihood is zero at the means of the `priors`. Check them.");
  }
  if (definition.method !== "exact") {
    warnings.push(approximation(target, point, energy, definition.method));
  }
  if (!sample.weights.every(Number.isInteger)) {
    const message =
      "`weights` count as numbers of cases, so their scale sets the posterior's width and log Z.";
    warnings.push({ code: "fractional_weights", message });
  }
  return { stored: placed(stored, point, Math.max(1, ...point.map(Math.abs))), warnings };
}
