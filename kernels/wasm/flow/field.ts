// The field f_i(r) = span (b_i + spline_i(r_i)) + r_i expm1(stretch s_i), where the network gives b
// and s from all of r. The spline makes a lone coordinate's wells cheap to learn, and the
// exponential does the same for a scale that another coordinate sets.

import { add, bump, get, madd, mul, put, splat } from "./lanes";
import { area, depth, fieldOn, inputs, knots, layerOn, panels, ROW, weightsOf } from "./layout";
import { activationsOn, biasesOf, reverseNetwork, runNetwork, slopesOn } from "./network";
import { addSplineGradient, evaluateSpline, splineCurvature, splineSlope } from "./spline";
import { splineValue } from "./spline";

/** A series at x / 256, and then eight doublings. It keeps its relative precision near zero. */
function expm1(x: v128): v128 {
  const y = mul(x, splat(1.0 / 256));
  let e = madd(madd(y, splat(1.0 / 24), splat(1.0 / 6)), y, splat(0.5));
  e = madd(mul(e, y), y, y);
  for (let i = 0; i < 8; i++) e = mul(e, add(e, splat(2)));
  return e;
}

/** From the inputs, in the first panel of layer 0, to the field's jet. */
export function runField(weights: usize, tape: usize, span: f32, stretch: f32): void {
  runNetwork(weights, tape);
  const panel = inputs * ROW,
    h = splat(span),
    g = splat(stretch),
    field = fieldOn(tape),
    r = layerOn(tape, 0);
  const outputs = layerOn(tape, depth + 1), growths = activationsOn(tape, depth + 1);
  const squashed = activationsOn(tape, 0), slopes = slopesOn(tape, 0);
  const biases = weights + biasesOf(depth + 1), splines = weights + weightsOf(depth + 2);
  for (let at: usize = 0; at < panel; at += 16) {
    const i = at / ROW, x = get(r + at);
    const b = add(get(outputs + at), v128.load32_splat(biases + (i << 2)));
    const s = add(get(outputs + panel + at), v128.load32_splat(biases + ((inputs + i) << 2)));
    const growth = expm1(mul(g, s)), lever = mul(x, madd(growth, g, g));
    evaluateSpline(splines + ((i * knots) << 2), get(squashed + at));
    put(growths + at, growth);
    put(field + at, madd(x, growth, mul(h, add(b, splineValue))));
    if (panels == 1) continue;
    for (let p: usize = 1; p < panels; p++) {
      const from = outputs + p * panel * 2 + at;
      put(field + p * panel + at, madd(lever, get(from + panel), mul(h, get(from))));
    }
    bump(field + (i + 1) * panel + at, madd(mul(h, splineSlope), get(slopes + at), growth));
  }
}

/** From the adjoint of the field's jet to that of the inputs, which takes over its first panel. */
export function reverseField(
  weights: usize,
  gradient: usize,
  tape: usize,
  span: f32,
  stretch: f32,
  adjoint: usize,
): void {
  const panel = inputs * ROW,
    h = splat(span),
    g = splat(stretch),
    r = layerOn(tape, 0),
    outputsBar = area(0);
  const outputs = layerOn(tape, depth + 1), growths = activationsOn(tape, depth + 1);
  const squashed = activationsOn(tape, 0), slopes = slopesOn(tape, 0);
  const splines = weightsOf(depth + 2);
  for (let at: usize = 0; at < panel; at += 16) {
    const i = at / ROW, x = get(r + at), growth = get(growths + at), gain = madd(growth, g, g);
    const valueBar = get(adjoint + at), lever = mul(x, gain);
    const ownBar = panels > 1 ? get(adjoint + (i + 1) * panel + at) : splat(0);
    let leverBar = splat(0);
    for (let p: usize = 1; p < panels; p++) {
      const bar = get(adjoint + p * panel + at), entry = p * panel * 2 + at;
      leverBar = madd(bar, get(outputs + entry + panel), leverBar);
      put(outputsBar + entry, mul(h, bar));
      put(outputsBar + entry + panel, mul(lever, bar));
    }
    put(outputsBar + at, mul(h, valueBar));
    put(outputsBar + panel + at, madd(lever, madd(g, leverBar, valueBar), mul(gain, ownBar)));

    const table = splines + ((i * knots) << 2), slope = get(slopes + at), own = mul(h, ownBar);
    evaluateSpline(weights + table, get(squashed + at));
    if (gradient) {
      addSplineGradient(gradient + table, get(squashed + at), mul(h, valueBar), mul(own, slope));
    }
    const bend = madd(
      splineCurvature,
      mul(slope, slope),
      mul(splineSlope, get(slopes + panel + at)),
    );
    const direct = mul(valueBar, madd(mul(h, splineSlope), slope, growth));
    put(adjoint + at, madd(own, bend, madd(gain, leverBar, direct)));
  }
  reverseNetwork(weights, gradient, tape, adjoint);
}
