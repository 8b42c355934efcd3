import { InputError } from "../input_error.ts";
import type { DeviceChoice } from "../learning/device/device.ts";
import { describeShape, type Tensor } from "../numeric/tensor.ts";

export const METHODS = ["auto", "exact", "ep", "ghk", "emulator"] as const;
export type Method = Exclude<typeof METHODS[number], "auto">;

/** The kernels' arrays have room for this many. */
export const MAX_ALTERNATIVES = 100;

/** With Gumbel errors, the kernels and the Sobol points need two variables for each available one. */
export const MAX_GUMBEL_ALTERNATIVES = 49;

export const FAMILIES = ["normal", "t", "gumbel"] as const;
export type Family = typeof FAMILIES[number];

export interface ErrorDistribution {
  family: Family;
  /** For `t`: the degrees of freedom. */
  df?: number;
}

export interface ChoiceRequest {
  /** n x K. */
  utilities: Tensor;
  /** K x K, or n x K x K. Only the covariance of the differences must be positive definite. */
  covariance: Tensor;
  /** n x K, of ones and zeros. */
  available?: Tensor;
  /** By default normal. */
  errors?: ErrorDistribution;
  method?: Method | "auto";
  /** For `ghk`. */
  draws?: number;
  seed?: number;
  reorder?: boolean;
  /** For `emulator`: the name of a model in the store. */
  model?: string;
  gradient?: boolean;
  /** Adds an error estimate for each log probability. */
  errorDetail?: boolean;
  /** By default wasm, so that a fit never mixes precisions. */
  device?: DeviceChoice;
}

export interface LikelihoodRequest extends ChoiceRequest {
  /** n indices of alternatives, counted from `indexBase`. */
  chosen: Tensor;
  indexBase?: number;
  weights?: Tensor;
  /** Gives each row's covariance gradient, n x K x K, even where the rows share a covariance. */
  rowGradients?: boolean;
}

export interface RequestShape {
  rows: number;
  alternatives: number;
  /** Each row has its own covariance. */
  perRow: boolean;
}

function hasShape({ shape }: Tensor, ...expected: number[]): boolean {
  return shape.length === expected.length && shape.every((extent, i) => extent === expected[i]);
}

function wrongShape(name: string, { shape }: Tensor, wanted: string): InputError {
  return new InputError(`\`${name}\` is ${describeShape(shape)}, but must be ${wanted}.`);
}

/** Checks that the arrays fit together. Their values are checked as each chunk is computed. */
export function shapeOf(request: ChoiceRequest & Partial<LikelihoodRequest>): RequestShape {
  const { utilities, covariance, available } = request, [rows, K] = utilities.shape;
  if (rows === 0) throw new InputError("`utilities` has no rows. Send at least one.");
  if (utilities.shape.length !== 2) {
    throw wrongShape("utilities", utilities, "n x K. Write a single row as [[0, 1, 2]]");
  }
  if (K < 2) throw wrongShape("utilities", utilities, "n x K, with at least 2 alternatives");
  if (K > MAX_ALTERNATIVES) {
    throw new InputError(
      `\`utilities\` has ${K} alternatives a row, over the limit of ${MAX_ALTERNATIVES}. ` +
        "Rows are observations and columns are alternatives; is it transposed?",
      "over_limit",
    );
  }
  const perRow = hasShape(covariance, rows, K, K);
  if (!perRow && !hasShape(covariance, K, K)) {
    const hint = hasShape(covariance, K - 1, K - 1)
      ? ". If it is differenced, add a row and column of zeros for the base alternative"
      : "";
    throw wrongShape(
      "covariance",
      covariance,
      `${K} x ${K} or ${rows} x ${K} x ${K} to match \`utilities\`${hint}`,
    );
  }
  if (available && !hasShape(available, rows, K)) {
    throw wrongShape("available", available, `${rows} x ${K}, like \`utilities\``);
  }
  for (const name of ["chosen", "weights"] as const) {
    const list = request[name];
    if (list && !hasShape(list, rows)) {
      throw wrongShape(name, list, `a list of ${rows}, one for each row of \`utilities\``);
    }
  }
  return { rows, alternatives: K, perRow };
}
