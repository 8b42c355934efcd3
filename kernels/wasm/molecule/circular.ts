// Circular functions on two lanes, to a few units in the last place of 1.

import { degree10, ROUNDER } from "../choice/elementary";
import { add, below, choose, div, fma, fnma, magnitude, mul, put, root } from "../choice/lanes";
import { splat, square, sub, times } from "../choice/lanes";

// deno-fmt-ignore
const SINE = memory.data<f64>([
  1.0, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800.0,
  -1.0 / 1307674368000.0, 1.0 / 355687428096000.0, -1.0 / 1.21645100408832e17,
  1.0 / 5.109094217170944e19,
]);

// deno-fmt-ignore
const COSINE = memory.data<f64>([
  1.0, -1.0 / 2, 1.0 / 24, -1.0 / 720, 1.0 / 40320, -1.0 / 3628800, 1.0 / 479001600,
  -1.0 / 87178291200.0, 1.0 / 20922789888000.0, -1.0 / 6402373705728000.0,
  1.0 / 2.43290200817664e18,
]);

// deno-fmt-ignore
const ARCTANGENT = memory.data<f64>([
  1.0, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11, 1.0 / 13, -1.0 / 15, 1.0 / 17, -1.0 / 19,
  1.0 / 21,
]);

/** Writes the cosine and then the sine. */
export function turn(out: usize, angle: v128): void {
  const rounder = splat(ROUNDER), shifted = fma(angle, splat(1 / Math.PI), rounder);
  const r = fnma(sub(shifted, rounder), splat(Math.PI), angle), sign = i64x2.shl(shifted, 63);
  put(out, 0, v128.xor(degree10(COSINE, square(r)), sign));
  put(out, 1, v128.xor(mul(r, degree10(SINE, square(r))), sign));
}

/** The angle of (x, y), whose length is given. Three halvings bring it within the series' reach. */
export function angleOf(x: v128, y: v128, length: v128): v128 {
  const half = add(magnitude(x), length), quarter = add(half, root(times(2, mul(half, length))));
  const t = div(magnitude(y), add(quarter, root(fma(quarter, quarter, square(y)))));
  const acute = mul(times(8, t), degree10(ARCTANGENT, square(t)));
  const angle = choose(below(x, splat(0)), sub(splat(Math.PI), acute), acute);
  return v128.xor(angle, v128.and(y, splat(-0.0)));
}
