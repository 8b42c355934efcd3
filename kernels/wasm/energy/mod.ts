// Energies and their gradients in double precision, two points at a time. Points and gradients are
// rows of `size` doubles, and `count` is even. src/sampling/targets/kernel.ts is the only caller.

import { exp, log } from "../choice/elementary";
import { add, bump, clear, div, fma, get, larger, mul, neg, put, root } from "../choice/lanes";
import { shared, splat, square, sub, times } from "../choice/lanes";

export { fold, interpret } from "./interpreter";
export { regression } from "./regression";

/** In the order of `FORMS` in the caller. */
enum Form {
  Mixture,
  Funnel,
  Wells,
  DoubleWellPairs,
  LennardJones,
}

const MAX_TERMS = 256;
const X = memory.data(16 * MAX_TERMS, 16);
const GRADIENT = memory.data(16 * MAX_TERMS, 16);
const EXPONENTS = memory.data(16 * MAX_TERMS, 16);
const LOG_2_PI: f64 = 1.8378770664093453;

/** Constants: the number of components, their shared variance, and their means. */
function mixture(constants: usize, size: i32): v128 {
  const count = <i32> load<f64>(constants), variance = load<f64>(constants + 8);
  let top = splat(-Infinity), total = splat(0);
  for (let k = 0; k < count; k++) {
    let squared = splat(0);
    for (let i = 0; i < size; i++) {
      const offset = sub(get(X, i), shared(constants, 2 + k * size + i));
      squared = fma(offset, offset, squared);
    }
    put(EXPONENTS, k, times(-0.5 / variance, squared));
    top = larger(top, get(EXPONENTS, k));
  }
  for (let k = 0; k < count; k++) {
    const gap = sub(get(EXPONENTS, k), top);
    // A component this far behind is below the sum's last digit.
    const share = v128.and(f64x2.gt(gap, splat(-45)), splat(1));
    if (!v128.any_true(share)) continue;
    const weight = mul(share, exp(gap));
    total = add(total, weight);
    for (let i = 0; i < size; i++) {
      bump(GRADIENT, i, mul(weight, sub(get(X, i), shared(constants, 2 + k * size + i))));
    }
  }
  for (let i = 0; i < size; i++) put(GRADIENT, i, div(get(GRADIENT, i), times(variance, total)));
  const normalizer = fma(splat(0.5 * size), add(log(splat(variance)), splat(LOG_2_PI)), neg(top));
  return sub(normalizer, log(times(1.0 / count, total)));
}

/** Constants: the variance of the first coordinate, which is the log variance of the others. */
function funnel(constants: usize, size: i32): v128 {
  const variance = shared(constants, 0), first = get(X, 0), precision = exp(neg(first));
  let squares = splat(0);
  for (let i = 1; i < size; i++) {
    put(GRADIENT, i, mul(get(X, i), precision));
    squares = fma(get(X, i), get(GRADIENT, i), squares);
  }
  const standardized = div(first, variance), others = splat(size - 1);
  put(GRADIENT, 0, add(standardized, times(0.5, sub(others, squares))));
  const normalizer = add(log(variance), splat(size * LOG_2_PI));
  return times(0.5, fma(first, add(standardized, others), add(squares, normalizer)));
}

/** Constants: for each coordinate, the coefficients of 1, x, x^2 and x^4. */
function wells(constants: usize, size: i32): v128 {
  let energy = splat(0);
  for (let i = 0; i < size; i++) {
    const x = get(X, i), squared = square(x), linear = shared(constants, 4 * i + 1);
    const quadratic = shared(constants, 4 * i + 2), quartic = shared(constants, 4 * i + 3);
    const even = fma(fma(quartic, squared, quadratic), squared, shared(constants, 4 * i));
    energy = add(energy, fma(linear, x, even));
    put(GRADIENT, i, fma(times(2, x), fma(times(2, quartic), squared, quadratic), linear));
  }
  return energy;
}

/**
 * Constants: the number of axes, the stiffness of a spring to the centre, and then either the
 * wells' midpoint with the coefficients of its square and fourth power, or the depth of the well.
 */
function pairs(form: Form, constants: usize, size: i32): v128 {
  const axes = <i32> load<f64>(constants);
  // The sum of squared distances to the centre is that over the pairs, divided by their number.
  const spring = times(<f64> axes / size, shared(constants, 1));
  let energy = splat(0);
  for (let a = 0; a < size; a += axes) {
    for (let b = a + axes; b < size; b += axes) {
      let squared = splat(0), force: v128;
      for (let i = 0; i < axes; i++) {
        squared = add(squared, square(sub(get(X, a + i), get(X, b + i))));
      }
      if (form == Form.DoubleWellPairs) {
        const distance = root(squared), offset = sub(distance, shared(constants, 2));
        const quadratic = shared(constants, 3), quartic = mul(shared(constants, 4), square(offset));
        energy = fma(add(quadratic, quartic), square(offset), energy);
        const slope = mul(times(2, offset), fma(splat(2), quartic, quadratic));
        // Two particles in one place are at a cusp, where zero is a subgradient.
        force = v128.and(div(slope, distance), f64x2.gt(distance, splat(0)));
      } else {
        const inverse = div(splat(1), squared), sixth = mul(square(inverse), inverse);
        const scaled = mul(shared(constants, 2), sixth);
        energy = fma(scaled, sub(sixth, splat(2)), energy);
        force = mul(times(12, mul(scaled, inverse)), sub(splat(1), sixth));
      }
      energy = fma(times(0.5, spring), squared, energy);
      for (let i = 0; i < axes; i++) {
        const pull = mul(add(force, spring), sub(get(X, a + i), get(X, b + i)));
        bump(GRADIENT, a + i, pull);
        bump(GRADIENT, b + i, neg(pull));
      }
    }
  }
  return energy;
}

export function evaluate(
  form: Form,
  constants: usize,
  size: i32,
  count: i32,
  points: usize,
  energies: usize,
  gradients: usize,
): void {
  const row = <usize> size << 3;
  for (let pair = 0; 2 * pair < count; pair++, points += 2 * row, gradients += 2 * row) {
    for (let i = 0; i < size; i++) {
      put(X, i, v128.load64_lane(points + row + (i << 3), shared(points, i), 1));
    }
    clear(GRADIENT, size);
    if (form == Form.Mixture) put(energies, pair, mixture(constants, size));
    else if (form == Form.Funnel) put(energies, pair, funnel(constants, size));
    else if (form == Form.Wells) put(energies, pair, wells(constants, size));
    else put(energies, pair, pairs(form, constants, size));
    for (let i = 0; i < size; i++) {
      v128.store64_lane(gradients + (i << 3), get(GRADIENT, i), 0);
      v128.store64_lane(gradients + row + (i << 3), get(GRADIENT, i), 1);
    }
  }
}

/** Memory from here on is the caller's. */
export function heapStart(): usize {
  return __heap_base;
}
