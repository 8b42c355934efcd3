// Each activation adds the biases to a panel, and stores its value, slope and curvature. All three
// have two continuous derivatives, because the loss differentiates a Jacobian.

import { add, div, get, madd, mul, positive, put, splat, sub } from "./lanes";
import { ROW } from "./layout";

/** `squash` maps the line onto plus or minus this. */
export const REACH: f32 = 4;

/** A bounded network leaves the step proper, so that it has degree one. */
export function squash(input: usize, out: usize, slope: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = get(input + at), scaled = mul(x, splat(1 / (REACH * REACH)));
    const squared = div(splat(1), madd(x, scaled, splat(1))), root = f32x4.sqrt(squared);
    const gain = mul(squared, root);
    put(out + at, mul(x, root));
    put(slope + at, gain);
    put(slope + bytes + at, mul(mul(scaled, splat(-3)), mul(gain, squared)));
  }
}

/** The first layer's Fourier features. Taylor series on half a period, to about 1e-7. */
export function sine(input: usize, biases: usize, out: usize, slope: usize, bytes: usize): void {
  const rounder = splat(12582912);
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = add(get(input + at), v128.load32_splat(biases + (at / ROW << 2)));
    const shifted = madd(x, splat(<f32> (1 / Math.PI)), rounder), odd = i32x4.shl(shifted, 31);
    const y = madd(sub(shifted, rounder), splat(<f32> -Math.PI), x), y2 = mul(y, y);
    let s = madd(y2, splat(-1.0 / 39916800), splat(1.0 / 362880));
    let c = madd(y2, splat(1.0 / 479001600), splat(-1.0 / 3628800));
    s = madd(madd(s, y2, splat(-1.0 / 5040)), y2, splat(1.0 / 120));
    c = madd(madd(c, y2, splat(1.0 / 40320)), y2, splat(-1.0 / 720));
    s = madd(madd(s, y2, splat(-1.0 / 6)), y2, splat(1));
    c = madd(madd(madd(c, y2, splat(1.0 / 24)), y2, splat(-0.5)), y2, splat(1));
    const value = v128.xor(mul(s, y), odd);
    put(out + at, value);
    put(slope + at, v128.xor(c, odd));
    put(slope + bytes + at, f32x4.neg(value));
  }
}

/** max(x, 0) with its corner rounded by a cubic on [-1, 1]. */
export function ramp(input: usize, biases: usize, out: usize, slope: usize, bytes: usize): void {
  const one = splat(1), half = splat(0.5), sixth = splat(1.0 / 6), signBit = splat(-0.0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const x = add(get(input + at), v128.load32_splat(biases + (at / ROW << 2)));
    const inside = positive(sub(one, v128.andnot(x, signBit))), squared = mul(inside, inside);
    put(out + at, madd(squared, mul(inside, sixth), positive(x)));
    put(slope + at, madd(v128.xor(sub(one, squared), v128.and(x, signBit)), half, half));
    put(slope + bytes + at, inside);
  }
}
