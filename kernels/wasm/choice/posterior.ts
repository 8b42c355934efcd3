// What EP leaves out is exactly E[product of tilted / Gaussian marginal] under its Gaussian, so it
// depends on nothing but each site's score and the posterior correlations (Opper, Paquet and
// Winther 2013). This file standardizes those, for the pair correction and the emulator.

import { finalTilted, finalVisit, SCORE_BAR, VARIANCE_BAR } from "./ep";
import { bump, clear, fma, fnma, get, larger, MATRIX_BYTES, mul, put, reciprocal } from "./lanes";
import { root, smaller, splat, square, times, VECTOR_BYTES } from "./lanes";
import { R_BAR } from "./orthant";
import { COVARIANCE } from "./shrink";

/** d x d and symmetric, with a zero diagonal. */
export const CORRELATION = memory.data(MATRIX_BYTES, 16);
/** Of each tilted distribution. */
export const SKEWNESS = memory.data(VECTOR_BYTES, 16);
export const KURTOSIS = memory.data(VECTOR_BYTES, 16);

/** For i > j, the whole derivative in the correlation of that pair. */
export const CORRELATION_BAR = memory.data(MATRIX_BYTES, 16);
export const SKEWNESS_BAR = memory.data(VECTOR_BYTES, 16);
export const KURTOSIS_BAR = memory.data(VECTOR_BYTES, 16);

const INVERSE_DEVIATION = memory.data(VECTOR_BYTES, 16);

export function standardizePosterior(d: i32): void {
  const top = splat(1 - 1e-15), bottom = splat(1e-15 - 1);
  for (let i = 0; i < d; i++) {
    const tilted = finalTilted(d, i), inverse = reciprocal(tilted.variance);
    put(SKEWNESS, i, mul(mul(tilted.third, inverse), root(inverse)));
    put(KURTOSIS, i, mul(tilted.fourth, square(inverse)));
    const scale = reciprocal(root(finalVisit(d, i).variance));
    put(INVERSE_DEVIATION, i, scale);
    put(CORRELATION, i * d + i, splat(0));
    for (let j = 0; j < i; j++) {
      const raw = mul(mul(get(COVARIANCE, i * d + j), scale), get(INVERSE_DEVIATION, j));
      const correlation = smaller(top, larger(bottom, raw));
      put(CORRELATION, i * d + j, correlation);
      put(CORRELATION, j * d + i, correlation);
    }
  }
}

export function clearPosteriorBars(d: i32): void {
  clear(CORRELATION_BAR, d * d);
  clear(SKEWNESS_BAR, d);
  clear(KURTOSIS_BAR, d);
}

/** Adds this file's adjoints to those that `unpropagate` reads. */
export function unstandardizePosterior(d: i32): void {
  for (let i = 0; i < d; i++) {
    const tilted = finalTilted(d, i), inverse = reciprocal(tilted.variance);
    const logSlope = mul(tilted.third, inverse);
    const skewnessSlope = fnma(
      times(1.5, get(SKEWNESS, i)),
      logSlope,
      mul(mul(tilted.fourth, inverse), root(inverse)),
    );
    const kurtosisSlope = fnma(
      times(2, get(KURTOSIS, i)),
      logSlope,
      mul(tilted.fifth, square(inverse)),
    );
    bump(
      SCORE_BAR,
      i,
      fma(get(SKEWNESS_BAR, i), skewnessSlope, mul(get(KURTOSIS_BAR, i), kurtosisSlope)),
    );
    const scale = get(INVERSE_DEVIATION, i);
    for (let j = 0; j < i; j++) {
      const halfBar = times(0.5, get(CORRELATION_BAR, i * d + j)),
        other = get(INVERSE_DEVIATION, j);
      const entryBar = mul(mul(halfBar, scale), other);
      const share = f64x2.neg(mul(halfBar, get(CORRELATION, i * d + j)));
      put(R_BAR, i * d + j, entryBar);
      put(R_BAR, j * d + i, entryBar);
      bump(VARIANCE_BAR, i, mul(share, square(scale)));
      bump(VARIANCE_BAR, j, mul(share, square(other)));
    }
  }
}
