import type { Random } from "./random.ts";
import { SOBOL_DIRECTIONS } from "./sobol_directions.ts";

/** The first `count` direction numbers of a dimension, as 32-bit fractions. */
function directions(dimension: number, count: number): number[] {
  if (dimension === 0) return Array.from({ length: count }, (_, k) => 1 << (31 - k));
  const [polynomial, ...initial] = SOBOL_DIRECTIONS[dimension - 1];
  const degree = initial.length;
  const numbers = initial.map((m, k) => m << (31 - k));
  for (let k = degree; k < count; k++) {
    let next = numbers[k - degree] >>> degree;
    for (let lag = 1; lag <= degree; lag++) {
      if ((polynomial >> (degree - lag)) & 1) next ^= numbers[k - lag];
    }
    numbers.push(next);
  }
  return numbers.slice(0, count);
}

/**
 * Fills `out`, whose length is a power of two, with one coordinate of a Sobol net, randomized by
 * Matousek's linear scrambling and a digital shift. Each point is uniform, strictly inside (0, 1).
 */
export function scrambledSobol(dimension: number, random: Random, out: Float64Array): void {
  let point = random.bits();
  // Column k of a random unit lower triangular matrix: digit k moves itself and later digits.
  const columns = Array.from({ length: 32 }, (_, k) => (random.bits() | (1 << 31)) >>> k);
  const steps = directions(dimension, Math.log2(out.length)).map((direction) =>
    columns.reduce((sum, column, k) => (direction << k) < 0 ? sum ^ column : sum, 0)
  );
  for (let i = 0; i < out.length; i++) {
    if (i > 0) point ^= steps[31 - Math.clz32(i & -i)];
    out[i] = ((point >>> 0) + 0.5) / 2 ** 32;
  }
}
