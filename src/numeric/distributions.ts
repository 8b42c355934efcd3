const density = (x: number) => Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI);

/** P(|Z| > |z|) for a standard normal: by its series near zero, and a continued fraction beyond. */
export function twoSidedTail(z: number): number {
  const x = Math.abs(z);
  let value = 0;
  if (x < 2) {
    for (let n = 1, term = x; n < 60; n += 2, term *= x * x / n) value += term;
    return 1 - 2 * value * density(x);
  }
  for (let n = 100; n > 0; n--) value = n / (x + value);
  return 2 * density(x) / (x + value);
}

/** The z for which P(|Z| < z) is `level`. Newton's method climbs to it from zero. */
export function criticalValue(level: number): number {
  let z = 0;
  for (let i = 0; i < 60; i++) z += (twoSidedTail(z) - (1 - level)) / (2 * density(z));
  return z;
}
