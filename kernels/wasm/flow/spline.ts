// A uniform cubic B-spline of each squashed input, on four points at a time.

import { REACH } from "./activations";
import { add, bump, get, madd, mul, splat, sub } from "./lanes";
import { knots } from "./layout";

/** What `evaluateSpline` found. The derivatives are in the squashed input. */
export let splineValue = f32x4.splat(0);
export let splineSlope = f32x4.splat(0);
export let splineCurvature = f32x4.splat(0);

function density(): f32 {
  return <f32> (knots - 3) / (2 * REACH);
}

function positionOf(x: v128): v128 {
  return mul(add(x, splat(REACH)), splat(density()));
}

/** Always inside the table, even for NaN. */
function intervalOf(position: v128): v128 {
  const whole = i32x4.max_s(i32x4.trunc_sat_f32x4_s(position), i32x4.splat(0));
  return i32x4.min_s(whole, i32x4.splat(<i32> knots - 4));
}

export function evaluateSpline(table: usize, x: v128): void {
  const position = positionOf(x), interval = intervalOf(position);
  const u = sub(position, f32x4.convert_i32x4_s(interval)), offsets = i32x4.shl(interval, 2);
  const p = get(table + i32x4.extract_lane(offsets, 0));
  const q = get(table + i32x4.extract_lane(offsets, 1));
  const r = get(table + i32x4.extract_lane(offsets, 2));
  const s = get(table + i32x4.extract_lane(offsets, 3));
  const pq0 = f32x4.shuffle(p, q, 0, 4, 1, 5), pq1 = f32x4.shuffle(p, q, 2, 6, 3, 7);
  const rs0 = f32x4.shuffle(r, s, 0, 4, 1, 5), rs1 = f32x4.shuffle(r, s, 2, 6, 3, 7);
  const a = f64x2.shuffle(pq0, rs0, 0, 2), b = f64x2.shuffle(pq0, rs0, 1, 3);
  const c = f64x2.shuffle(pq1, rs1, 0, 2), d = f64x2.shuffle(pq1, rs1, 1, 3);
  const first = mul(sub(c, a), splat(0.5)), second = sub(add(a, c), add(b, b));
  const third = madd(sub(b, c), splat(3), sub(d, a)), scale = splat(density());
  const cubic = madd(madd(mul(third, splat(1.0 / 6)), u, mul(second, splat(0.5))), u, first);
  splineValue = madd(cubic, u, madd(second, splat(1.0 / 6), b));
  splineSlope = mul(madd(madd(mul(third, splat(0.5)), u, second), u, first), scale);
  splineCurvature = mul(madd(third, u, second), mul(scale, scale));
}

/** One point's share, over the four coefficients that it touches. */
function addShare(coefficients: usize, u: f32, valueBar: f32, slopeBar: f32): void {
  const t = splat(u), c1 = f32x4(-3, 0, 3, 0), c2 = f32x4(3, -6, 3, 0), c3 = f32x4(-1, 3, -3, 1);
  const basis = madd(madd(madd(c3, t, c2), t, c1), t, f32x4(1, 4, 1, 0));
  const slopes = madd(madd(c3, splat(3 * u), add(c2, c2)), t, c1);
  bump(coefficients, madd(basis, splat(valueBar), mul(slopes, splat(slopeBar))));
}

const SHARES = memory.data(64, 16);

export function addSplineGradient(table: usize, x: v128, valueBar: v128, slopeBar: v128): void {
  const position = positionOf(x), interval = intervalOf(position);
  v128.store(SHARES, i32x4.shl(interval, 2));
  v128.store(SHARES + 16, sub(position, f32x4.convert_i32x4_s(interval)));
  v128.store(SHARES + 32, mul(valueBar, splat(1.0 / 6)));
  v128.store(SHARES + 48, mul(slopeBar, splat(density() / 6)));
  for (let at = SHARES; at < SHARES + 16; at += 4) {
    addShare(table + load<u32>(at), load<f32>(at + 16), load<f32>(at + 32), load<f32>(at + 48));
  }
}
