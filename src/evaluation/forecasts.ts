/** Scores predicted probabilities against the choices that were made. */
import { InputError } from "../input_error.ts";
import { mean } from "../numeric/numbers.ts";
import { Random } from "../numeric/random.ts";
import type { NumberArray } from "../numeric/tensor.ts";
import type { Warning } from "../warning.ts";
import { applyGate, type Evaluation, meanOf, metric, tailChance } from "./metric.ts";

export interface Forecasts {
  /** n x K. */
  probabilities: Float64Array;
  /** From zero. */
  chosen: NumberArray;
  weights?: NumberArray;
  falseAlarms?: number;
}

export interface CalibrationBin {
  /** The probabilities from `from` up to a tenth more. */
  from: number;
  count: number;
  predicted: number;
  observed: number;
}

const BINS = 10, SIMULATIONS = 100, SUM_TOLERANCE = 0.011;

function checkRows(probabilities: Float64Array, K: number): void {
  for (let row = 0; row < probabilities.length / K; row++) {
    const sum = probabilities.subarray(row * K, (row + 1) * K).reduce((a, b) => a + b);
    if (Math.abs(sum - 1) < SUM_TOLERANCE) continue;
    throw new InputError(`The probabilities of row ${row} sum to ${sum}, but must sum to one.`);
  }
}

/** Every alternative's probability counts, and not only the favourite's. */
class Calibration {
  readonly #bins: Uint8Array;
  readonly predicted = new Float64Array(BINS);
  readonly masses = new Float64Array(BINS);
  readonly counts = new Int32Array(BINS);

  constructor(probabilities: Float64Array, readonly weights: Float64Array) {
    const K = probabilities.length / weights.length;
    this.#bins = Uint8Array.from(probabilities, (p) => Math.min(BINS - 1, p * BINS));
    this.#bins.forEach((bin, at) => {
      const weight = weights[Math.floor(at / K)];
      this.predicted[bin] += weight * probabilities[at];
      this.masses[bin] += weight;
      this.counts[bin]++;
    });
  }

  observed(chosen: NumberArray): Float64Array {
    const { weights } = this, K = this.#bins.length / weights.length, sums = new Float64Array(BINS);
    for (let row = 0; row < weights.length; row++) {
      sums[this.#bins[row * K + chosen[row]]] += weights[row];
    }
    return sums;
  }

  /** The share of the probability that is in the wrong bin. */
  error(chosen: NumberArray): number {
    const gaps = this.observed(chosen).map((sum, bin) => Math.abs(sum - this.predicted[bin]));
    return gaps.reduce((a, b) => a + b) / (2 * this.weights.length);
  }
}

export function scoreForecasts(
  { probabilities, chosen, weights: given, falseAlarms }: Forecasts,
): Evaluation & { calibration: CalibrationBin[] } {
  const rows = chosen.length, K = probabilities.length / rows, random = new Random(0);
  checkRows(probabilities, K);
  const scale = given ? mean(given) : 1;
  if (scale === 0) throw new InputError("Every one of `weights` is zero.");
  const weights = new Float64Array(rows).map((_, row) => (given?.[row] ?? 1) / scale);
  const of = (row: number) => probabilities.subarray(row * K, (row + 1) * K);
  // A ratio of sums, linearized, so that the weights' own spread adds no noise.
  const score = (
    term: (p: Float64Array, choice: number) => number,
    kind?: Parameters<typeof meanOf>[1],
  ) => {
    const terms = weights.map((weight, row) => weight && term(of(row), chosen[row]));
    const centre = mean(terms.map((x, row) => x * weights[row]));
    if (!Number.isFinite(centre)) return metric(centre, 0, kind);
    return meanOf(terms.map((x, row) => centre + weights[row] * (x - centre)), kind);
  };

  const calibration = new Calibration(probabilities, weights), value = calibration.error(chosen);
  const simulated = new Uint8Array(rows),
    nulls = Array.from({ length: SIMULATIONS }, () => {
      for (let row = 0; row < rows; row++) {
        let choice = 0;
        for (
          let rest = random.uniform();
          choice < K - 1 && (rest -= probabilities[row * K + choice]) > 0;
        ) choice++;
        simulated[row] = choice;
      }
      return calibration.error(simulated);
    });
  const floor = mean(nulls), observed = calibration.observed(chosen);
  // While each bin's gap keeps its sign, the error is a mean over the rows.
  const signs = observed.map((sum, bin) => Math.sign(sum - calibration.predicted[bin]));
  const signOf = (p: number) => signs[Math.min(BINS - 1, Math.floor(p * BINS))];
  const linear = score((p, choice) =>
    (signOf(p[choice]) - p.reduce((sum, x) => sum + x * signOf(x), 0)) / 2
  );
  const metrics = {
    logLoss: score((p, choice) => -Math.log(p[choice])),
    brier: score((p, choice) => p.reduce((sum, x, j) => sum + (x - +(j === choice)) ** 2, 0)),
    accuracy: score((p, choice) => {
      const top = Math.max(...p);
      return +(p[choice] === top) / p.filter((x) => x === top).length;
    }, { better: "higher", range: [0, 1] }),
    calibrationError: {
      ...metric(value, linear.standardError),
      floor,
      pValue: tailChance(value, nulls),
    },
  };
  const warnings: Warning[] = [],
    impossible = weights.findIndex((weight, row) => weight > 0 && of(row)[chosen[row]] === 0);
  if (impossible >= 0) {
    metrics.logLoss.passed = false;
    const message =
      `The choice in row ${impossible} was given a probability of zero, so the log loss is infinite.`;
    warnings.push({ code: "impossible_choice", message });
  }
  const { counts, masses, predicted } = calibration;
  return {
    passed: applyGate(metrics, falseAlarms),
    metrics,
    calibration: [...counts.keys()].filter((bin) => masses[bin] > 0).map((bin) => ({
      from: bin / BINS,
      count: counts[bin],
      predicted: predicted[bin] / masses[bin],
      observed: observed[bin] / masses[bin],
    })),
    warnings,
  };
}
