import { madd, mul, splat, sub } from "../flow/lanes";

/** To about 2e-7. It is exactly zero far below, so that no result is subnormal, and slow. */
export function exp(x: v128): v128 {
  const rounder = splat(12582912),
    least = splat(-60),
    held = f32x4.pmin(f32x4.pmax(x, least), splat(60));
  const shifted = madd(held, splat(<f32> Math.LOG2E), rounder), whole = sub(shifted, rounder);
  const y = madd(whole, splat(2.12194440e-4), madd(whole, splat(-0.693359375), held));
  let e = madd(madd(y, splat(1.0 / 720), splat(1.0 / 120)), y, splat(1.0 / 24));
  e = madd(madd(madd(madd(e, y, splat(1.0 / 6)), y, splat(0.5)), y, splat(1)), y, splat(1));
  const power = i32x4.add(i32x4.shl(shifted, 23), splat(1));
  return v128.andnot(mul(e, power), f32x4.lt(x, least));
}
