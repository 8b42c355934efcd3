// Functions of each entry. With `reverse`, each takes its result's adjoint and writes its input's.

import { exp } from "../device/exp";
import { add, div, get, madd, mul, positive, put, splat, sub } from "../flow/lanes";

/** By its Taylor series on half a period, to about 1e-7. */
function sineOf(x: v128): v128 {
  const rounder = splat(12582912), shifted = madd(x, splat(<f32> (1 / Math.PI)), rounder);
  const y = madd(sub(shifted, rounder), splat(<f32> -Math.PI), x), y2 = mul(y, y);
  let sum = madd(y2, splat(-1.0 / 39916800), splat(1.0 / 362880));
  sum = madd(madd(sum, y2, splat(-1.0 / 5040)), y2, splat(1.0 / 120));
  sum = madd(madd(sum, y2, splat(-1.0 / 6)), y2, splat(1));
  return v128.xor(mul(sum, y), i32x4.shl(shifted, 31));
}

/** max(x, 0), or with a positive `floor`, 1 / sqrt(x + floor). */
export function pointwise(
  out: usize,
  input: usize,
  bar: usize,
  count: usize,
  reverse: bool,
  floor: f32,
): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    const x = get(input + at);
    if (floor == 0) {
      put(out + at, reverse ? v128.and(get(bar + at), f32x4.gt(x, splat(0))) : positive(x));
      continue;
    }
    const y = div(splat(1), f32x4.sqrt(add(x, splat(floor))));
    put(out + at, reverse ? mul(mul(get(bar + at), splat(-0.5)), mul(y, mul(y, y))) : y);
  }
}

export function sine(out: usize, input: usize, bar: usize, count: usize, reverse: bool): void {
  const phase = splat(reverse ? <f32> (Math.PI / 2) : 0);
  for (let at: usize = 0; at < count << 2; at += 16) {
    const value = sineOf(add(get(input + at), phase));
    put(out + at, reverse ? mul(get(bar + at), value) : value);
  }
}

/**
 * A row of gates becomes runs of as many entries: 1, SiLU, and then each of `count` cubic B-splines,
 * whose knots are 1 / `density` apart and centred on zero. `columns` is a multiple of 4.
 * All but the first are multiplied by `gain`.
 */
export function splines(
  out: usize,
  input: usize,
  bar: usize,
  rows: usize,
  columns: usize,
  count: usize,
  reverse: bool,
  density: f32,
  gain: f32,
): void {
  const bytes = columns << 2, one = splat(1), sixth = splat(gain / 6);
  const middle = splat(<f32> (count - 1) / 2);
  for (let runs = reverse ? bar : out; rows > 0; rows--, runs += (count + 2) * bytes) {
    for (let run = runs; run < runs + bytes; run += 16, input += 16, out += 16) {
      const x = get(input), gate = div(one, add(one, exp(f32x4.neg(x)))), silu = mul(x, gate);
      let slope = splat(0), offset = madd(x, splat(density), middle);
      for (let k: usize = 0; k < count; k++, offset = sub(offset, one)) {
        // A spline is (far^3 - 4 near^3) / 6.
        const distance = f32x4.abs(offset), at = run + (k + 2) * bytes;
        const far = positive(sub(splat(2), distance)), near = positive(sub(one, distance));
        const far2 = mul(far, far), near2 = mul(mul(near, near), splat(-4));
        if (!reverse) put(at, mul(madd(far2, far, mul(near2, near)), sixth));
        else slope = madd(v128.xor(add(far2, near2), v128.xor(distance, offset)), get(at), slope);
      }
      if (!reverse) put(run, one), put(run + bytes, mul(silu, splat(gain)));
      else {
        const throughSilu = mul(get(run + bytes), madd(silu, sub(one, gate), gate));
        put(out, mul(splat(gain), madd(slope, splat(-0.5 * density), throughSilu)));
      }
    }
  }
}
