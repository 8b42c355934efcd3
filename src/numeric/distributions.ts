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

/** P(T > t) for Student's t with a whole number of degrees of freedom, by its finite series. */
export function studentTail(t: number, degrees: number): number {
  const angle = Math.atan(t / Math.sqrt(degrees)), cosine = Math.cos(angle), odd = degrees % 2;
  let series = 0;
  for (let power = odd, term = odd ? cosine : 1; power <= degrees - 2; power += 2) {
    series += term;
    term *= cosine * cosine * (power + 1) / (power + 2);
  }
  series *= Math.sin(angle);
  return Math.max(0, 1 - (odd ? 2 / Math.PI * (angle + series) : series)) / 2;
}

/** The t for which P(|T| < t) is `level`. */
export function studentCriticalValue(level: number, degrees: number): number {
  let low = 0, high = 1e4;
  for (let i = 0; i < 50; i++) {
    const middle = (low + high) / 2;
    if (2 * studentTail(middle, degrees) > 1 - level) low = middle;
    else high = middle;
  }
  return low;
}
