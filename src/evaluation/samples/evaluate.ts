/** Judges anyone's samples, against a named target or reference samples. */
import { InputError, refuseOver } from "../../input_error.ts";
import { twoSidedTail } from "../../numeric/distributions.ts";
import { Random } from "../../numeric/random.ts";
import { describeShape, Tensor } from "../../numeric/tensor.ts";
import type { Pool as Threads } from "../../pool.ts";
import { samples as drawSamples, type SamplingEngine } from "../../sampling/mod.ts";
import type { Space, Target } from "../../sampling/targets/target.ts";
import { diagnose, type WeightDiagnostics } from "../../sampling/weights/diagnostics.ts";
import { ANY_SIGN, applyGate, type Evaluation, meanOf, metric } from "../metric.ts";
import { checkLogWeights, weightMetrics } from "../weights.ts";
import {
  compare,
  type Compared,
  type Comparison,
  DIRECTIONS,
  type DistanceName,
  PAIRWISE,
  QUICK,
} from "./compare.ts";
import { ANCHORS } from "./line.ts";
import { MOST_ROWS, type PointSet, pointSet, poolOf, spaceOf } from "./sets.ts";

export const SAMPLE_METRICS = [...QUICK, ...PAIRWISE, "logZError"] as const;
type MetricName = typeof SAMPLE_METRICS[number];

export interface SamplesRequest {
  samples: Tensor;
  logWeights?: Tensor;
  energies?: Tensor;
  target?: string;
  reference?: Tensor;
  referenceLogWeights?: Tensor;
  referenceEnergies?: Tensor;
  /** The sampler's log weights at true draws, for the EUBO. */
  reverseLogWeights?: Tensor;
  particles?: number;
  modes?: Tensor;
  metrics?: MetricName[] | "all";
  blockLength?: number;
  falseAlarms?: number;
  seed?: number;
  points?: number;
  bins?: number;
  period?: number;
  regularization?: number;
  bandwidth?: number;
  directions?: Tensor;
}

export interface SamplesEvaluation extends Evaluation, Omit<Compared, "metrics"> {
  count: number;
  referenceCount: number;
  weights?: WeightDiagnostics;
}

/** Targets with no exact draws, and the shipped samplers whose weighted draws stand in for them. */
const STAND_INS = new Map([["dw4", "dw4-falcon"]]);
const FEWEST_TRUE_DRAWS = 2000;
/** Keeps the true draws apart from a sampler's own under the same seed. */
const TRUTH = 0x7472757468;

function metricNames(request: SamplesRequest, { particles }: Space, target?: Target): MetricName[] {
  const { metrics, energies, referenceEnergies, logWeights, period } = request;
  if (!energies !== !referenceEnergies || (energies && target)) {
    throw new InputError(
      "Give both `energies` and `referenceEnergies`, or a `target`, which has its own.",
    );
  }
  const noEnergy = !target && !energies && "a `target`, or `energies` and `referenceEnergies`";
  const lacks: Partial<Record<MetricName, string | false>> = {
    energyW1: noEnergy,
    energyW2: noEnergy,
    energyTv: noEnergy,
    distanceTv: !particles && "`particles`",
    logZError: (!logWeights || target?.logZ === undefined) &&
      "`logWeights`, and a `target` whose log Z is known",
  };
  if (!Array.isArray(metrics)) {
    const usual = QUICK.filter((name) => !lacks[name] && (name !== "neighborW1" || noEnergy));
    return metrics ? [...usual, ...PAIRWISE.filter((name) => name !== "torusW2" || period)] : usual;
  }
  const lacking = metrics.find((name) => lacks[name]);
  if (lacking) throw new InputError(`The metric ${lacking} needs ${lacks[lacking]}.`);
  return metrics;
}

function rowsOf(name: string, rows: Tensor | undefined, size: number): Float64Array | undefined {
  if (!rows) return;
  const { shape, data } = rows;
  if (
    shape.length === 2 && shape[1] === size && shape[0] <= 1000 &&
    data.every((x) => Math.abs(x) < 1e30)
  ) {
    return Float64Array.from(data);
  }
  throw new InputError(
    `\`${name}\` is ${
      describeShape(shape)
    }, but must be up to 1000 rows of ${size} finite numbers.`,
  );
}

function unitRows(rows: Float64Array | undefined, size: number): Float64Array | undefined {
  for (let at = 0; rows && at < rows.length; at += size) {
    const row = rows.subarray(at, at + size), length = Math.hypot(...row);
    if (length === 0) {
      throw new InputError(`directions[${at / size}] is zero, and so points nowhere.`);
    }
    row.set(row.map((x) => x / length));
  }
  return rows;
}

/** In about nanoseconds, from the shapes alone. */
function workOf(
  request: SamplesRequest,
  names: MetricName[],
  rows: number,
  points: number,
  size: number,
) {
  const directions = request.directions?.shape[0] ?? DIRECTIONS,
    modes = request.modes?.shape[0] ?? 64;
  const each: Partial<Record<MetricName, number>> = {
    slicedW2: rows * directions * (1000 + size),
    neighborW1: rows * ANCHORS * (2 + size),
    modeError: rows * modes * size,
    distanceTv: rows * size * 200,
    w2: points ** 2 * (1000 + 15 * size),
    torusW2: points ** 2 * (1000 + 60 * size),
    sinkhorn: points ** 2 * (6000 + 15 * size),
    mmd: points ** 2 * (500 + 30 * size),
  };
  return names.reduce((work, name) => work + (each[name] ?? rows * 1000), rows * size * 50);
}

async function trueSets(
  engine: SamplingEngine,
  target: Target,
  counts: number[],
  seed: number,
  signal?: AbortSignal,
): Promise<PointSet[]> {
  const model = STAND_INS.get(target.name), sets: PointSet[] = [];
  if (!target.draw && !model) {
    throw new InputError(
      `The target ${target.name} has no exact draws. Give \`reference\` samples too.`,
    );
  }
  for (const count of counts) {
    const random = new Random(seed, TRUTH, sets.length);
    const { samples, logWeights } = target.draw
      ? {
        samples: new Tensor([count, target.size], target.draw(count, random)),
        logWeights: undefined,
      }
      : await drawSamples(
        engine,
        { model: model!, steps: 8, count, seed: TRUTH + random.bits() },
        signal,
      );
    sets.push(pointSet(target, ["reference", samples], ["", logWeights], ["", undefined], random));
  }
  return sets;
}

export async function evaluateSamples(
  engine: SamplingEngine,
  request: SamplesRequest,
  { threads, signal }: { threads?: Threads<Comparison, Compared>; signal?: AbortSignal } = {},
): Promise<SamplesEvaluation> {
  const { samples, reference, logWeights, seed = 0, points = 2000 } = request, { limits } = engine;
  const target = request.target === undefined ? undefined : await engine.anyTarget(request.target);
  if (!target && !reference) {
    throw new InputError("Give a `target` or `reference` samples to compare with.");
  }
  if (request.referenceLogWeights && !reference) {
    throw new InputError("`referenceLogWeights` needs `reference`.");
  }
  const space = spaceOf(samples, target, request.particles),
    names = metricNames(request, space, target);
  const size = space.particles ? space.particles * (space.particles - 1) / 2 : space.size;
  const count = Math.min(MOST_ROWS, samples.shape[0]),
    trueCount = Math.max(count, FEWEST_TRUE_DRAWS);
  const otherCount = reference ? Math.min(MOST_ROWS, reference.shape[0]) : trueCount;
  const rows = count + otherCount + (reference ? 0 : count),
    used = Math.min(points, Math.max(count, otherCount));
  const work = workOf(request, names, rows, used, Math.max(size, space.size));
  const fewer = "Send fewer rows, or ask for fewer `metrics` or `points`.";
  refuseOver(work, limits.work, "The work of these metrics", fewer);
  const tables = names.includes("slicedW2")
    ? 3 * (request.directions?.shape[0] ?? DIRECTIONS) / 2
    : 0;
  const pairs = PAIRWISE.some((name) => names.includes(name)) ? used ** 2 : 0;
  refuseOver(
    Math.max(pairs, rows * (size + tables)),
    2 * limits.replyValues,
    "The count of numbers held at once",
    fewer,
  );

  const random = new Random(seed, 0);
  const own = pointSet(space, ["samples", samples], ["logWeights", logWeights], [
    "energies",
    request.energies,
  ], random);
  const others = reference
    ? [
      pointSet(
        space,
        ["reference", reference],
        ["referenceLogWeights", request.referenceLogWeights],
        ["referenceEnergies", request.referenceEnergies],
        random,
      ),
    ]
    : await trueSets(engine, target!, [trueCount, count], seed, signal);
  const pool = poolOf(space, [own, ...others], request.blockLength ?? 1, target);
  const { bins = 200, period = 2 * Math.PI, regularization = 1, bandwidth } = request;
  const comparison = {
    ...{ seed, points, bins, period, regularization, bandwidth },
    pool: request.modes ? { ...pool, modes: undefined } : pool,
    names: names.filter((name): name is DistanceName => name !== "logZError"),
    directions: unitRows(rowsOf("directions", request.directions, size), size),
    centres: rowsOf("modes", request.modes, size),
  };
  const reverse = request.reverseLogWeights &&
    checkLogWeights(request.reverseLogWeights, "reverseLogWeights");
  const { metrics, ...details } =
    await (threads ? threads.run(comparison, work, signal) : compare(comparison));
  if (Number.isNaN(metrics.sinkhorn?.value)) {
    throw new InputError(
      "The metric sinkhorn did not converge. Raise `regularization`, or use w2, which is its limit.",
    );
  }

  const { diagnostics, warnings = [] } = logWeights ? diagnose(checkLogWeights(logWeights)) : {};
  if (diagnostics) {
    const { elbo, logZ } = weightMetrics(diagnostics), gap = logZ.value - (target?.logZ ?? NaN);
    Object.assign(metrics, { elbo });
    if (names.includes("logZError")) {
      // Resampling leaves equal weights, which hide the error of the draws that they came from.
      const error = logZ.standardError > 1e-9 ? logZ.standardError : samples.shape[0] ** -0.5,
        pValue = twoSidedTail(gap / error) || 0;
      metrics.logZError = { ...metric(Math.abs(gap), error), pValue };
    }
  }
  if (reverse) metrics.eubo = meanOf(reverse, { range: ANY_SIGN });
  if (Math.max(samples.shape[0], reference?.shape[0] ?? 0) > MOST_ROWS) {
    warnings.push({
      code: "thinned",
      message: `Distances are from ${MOST_ROWS} rows of each set, taken at random.`,
    });
  }
  const passed = applyGate(metrics, request.falseAlarms) && diagnostics?.reliable !== false;
  if (!Object.values(metrics).some((each) => each.passed !== undefined)) {
    const message =
      "None of these metrics has a test, so `passed` says little. Add slicedW2 or modeError.";
    warnings.push({ code: "not_tested", message });
  }
  const { sampleCount, referenceCount } = pool;
  return {
    passed,
    metrics,
    ...details,
    count: sampleCount,
    referenceCount,
    weights: diagnostics,
    warnings,
  };
}
