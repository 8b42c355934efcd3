// The leading cumulant correction to EP's log probability (Opper, Paquet and Winther 2013): over
// pairs of sites, skewness^2 correlation^3 / 3! + kurtosis^2 correlation^4 / 4!.

import { add, bump, fma, get, magnitude, mul, put, root, splat, square, times } from "./lanes";
import { VECTOR_BYTES } from "./lanes";
import { CORRELATION, CORRELATION_BAR, KURTOSIS, KURTOSIS_BAR } from "./posterior";
import { SKEWNESS, SKEWNESS_BAR } from "./posterior";

export function pairCorrection(d: i32): v128 {
  let third = splat(0), fourth = third;
  for (let i = 1; i < d; i++) {
    let cubes = splat(0), quartics = cubes;
    for (let j = 0; j < i; j++) {
      const r = get(CORRELATION, i * d + j), r2 = square(r);
      cubes = fma(mul(r2, r), get(SKEWNESS, j), cubes);
      quartics = fma(square(r2), get(KURTOSIS, j), quartics);
    }
    third = fma(cubes, get(SKEWNESS, i), third);
    fourth = fma(quartics, get(KURTOSIS, i), fourth);
  }
  return add(times(1.0 / 6, third), times(1.0 / 24, fourth));
}

export function pairCorrectionReverse(d: i32): void {
  for (let i = 1; i < d; i++) {
    const skewness = times(1.0 / 6, get(SKEWNESS, i)), kurtosis = times(1.0 / 24, get(KURTOSIS, i));
    let cubes = splat(0), quartics = cubes;
    for (let j = 0; j < i; j++) {
      const r = get(CORRELATION, i * d + j), r2 = square(r), r3 = mul(r2, r), r4 = square(r2);
      const third = mul(skewness, get(SKEWNESS, j)), fourth = mul(kurtosis, get(KURTOSIS, j));
      bump(CORRELATION_BAR, i * d + j, fma(times(3, r2), third, mul(times(4, r3), fourth)));
      bump(SKEWNESS_BAR, j, mul(r3, skewness));
      bump(KURTOSIS_BAR, j, mul(r4, kurtosis));
      cubes = fma(r3, get(SKEWNESS, j), cubes);
      quartics = fma(r4, get(KURTOSIS, j), quartics);
    }
    bump(SKEWNESS_BAR, i, times(1.0 / 6, cubes));
    bump(KURTOSIS_BAR, i, times(1.0 / 24, quartics));
  }
}

const STRENGTHS = memory.data(VECTOR_BYTES, 16);

/**
 * The size of the terms that the correction leaves out. They fall off more slowly than its own as
 * a site weakens, hence the power of 3/4. That and the factor were fitted to simulated problems.
 */
export function pairCorrectionError(d: i32): v128 {
  let sum = splat(0);
  for (let i = 0; i < d; i++) {
    const skewness = magnitude(get(SKEWNESS, i)), strength = root(mul(skewness, root(skewness)));
    put(STRENGTHS, i, strength);
    for (let j = 0; j < i; j++) {
      const r4 = square(square(get(CORRELATION, i * d + j)));
      sum = fma(mul(r4, strength), get(STRENGTHS, j), sum);
    }
  }
  return times(0.035, sum);
}
