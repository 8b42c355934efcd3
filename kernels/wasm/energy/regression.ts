// Minus the log-likelihood of a generalized linear model, for eight points at a time: a matrix
// product, the link, and the transposed product. src/sampling/targets/defined/regression/likelihood.ts
// is the only caller, and pads the design with zeros to even extents.

import { exp, log } from "../choice/elementary";
import { add, at, below, bump, choose, clear, div, fma, fnma, get, larger } from "../choice/lanes";
import { magnitude, mul, neg, put, shared, splat, square, sub, times } from "../choice/lanes";
import { hazard, logCdf } from "../choice/normal";
import { wholeExp } from "./special";

/** In the order of `LINKS` in the caller. */
enum Link {
  Logistic,
  Probit,
  Poisson,
  Linear,
}

/** Rows that stay in the cache between the two products. */
const CHUNK = 64, MAX_SIZE = 256;
const COEFFICIENTS = memory.data(64 * MAX_SIZE, 64);
const GRADIENT = memory.data(64 * MAX_SIZE, 64);
const PREDICTORS = memory.data(64 * CHUNK, 64);
const ENERGY = memory.data(64, 64);

/** Adds to two rows of `out` the products of two lines of a matrix with the rows of `right`. */
function twoLines(out: usize, line: usize, next: usize, step: usize, right: usize, n: i32): void {
  let a0 = get(out, 0), a1 = get(out, 1), a2 = get(out, 2), a3 = get(out, 3);
  let b0 = get(out, 4), b1 = get(out, 5), b2 = get(out, 6), b3 = get(out, 7);
  for (const end = at(right, 4 * n); right < end; right += 64, line += step) {
    const a = shared(line, 0), b = shared(line + next, 0);
    let x = get(right, 0);
    a0 = fma(a, x, a0);
    b0 = fma(b, x, b0);
    x = get(right, 1);
    a1 = fma(a, x, a1);
    b1 = fma(b, x, b1);
    x = get(right, 2);
    a2 = fma(a, x, a2);
    b2 = fma(b, x, b2);
    x = get(right, 3);
    a3 = fma(a, x, a3);
    b3 = fma(b, x, b3);
  }
  put(out, 0, a0);
  put(out, 1, a1);
  put(out, 2, a2);
  put(out, 3, a3);
  put(out, 4, b0);
  put(out, 5, b1);
  put(out, 6, b2);
  put(out, 7, b3);
}

/**
 * Replaces one pair's predictors by the energy's slopes in them. A two-valued response is -1 or 1,
 * and a count's offset is already in the predictor.
 */
function applyLink(link: Link, responses: usize, rows: i32, pair: i32): v128 {
  const zero = splat(0), one = splat(1);
  // The logistic's terms are each from 1 to 2, so a chunk needs only one logarithm.
  let energy = zero, product = one;
  for (let row = 0; row < rows; row++) {
    const y = shared(responses, row), place = 4 * row + pair, predictor = get(PREDICTORS, place);
    if (link == Link.Logistic) {
      const lead = mul(y, predictor), small = exp(neg(magnitude(lead))), sum = add(one, small);
      energy = add(energy, larger(neg(lead), zero));
      product = mul(product, sum);
      put(PREDICTORS, place, div(mul(neg(y), choose(below(lead, zero), one, small)), sum));
    } else if (link == Link.Probit) {
      const lead = mul(y, predictor);
      energy = sub(energy, logCdf(lead));
      put(PREDICTORS, place, mul(neg(y), hazard(lead)));
    } else if (link == Link.Poisson) {
      const rate = wholeExp(predictor);
      energy = add(energy, fnma(y, predictor, rate));
      put(PREDICTORS, place, sub(rate, y));
    } else {
      energy = add(energy, times(0.5, square(sub(predictor, y))));
      put(PREDICTORS, place, sub(predictor, y));
    }
  }
  return add(energy, log(product));
}

/** Points and gradients have `size` doubles a row. Terms that no coefficient moves are left out. */
export function regression(
  link: Link,
  design: usize,
  responses: usize,
  offsets: usize,
  rows: i32,
  size: i32,
  count: i32,
  points: usize,
  energies: usize,
  gradients: usize,
): void {
  const width = (size + 1) & ~1, line = <usize> width << 3;
  for (let first = 0; first < count; first += 8) {
    const taken = min(8, count - first);
    for (let p = 0; p < 8; p++) {
      const point = points + (<usize> ((first + min(p, taken - 1)) * size) << 3);
      for (let i = 0; i < size; i++) {
        store<f64>(COEFFICIENTS + (<usize> (8 * i + p) << 3), load<f64>(point + (<usize> i << 3)));
      }
    }
    clear(GRADIENT, 4 * width);
    clear(ENERGY, 4);
    for (let top = 0; top < rows; top += CHUNK) {
      const height = min(CHUNK, rows - top), chunk = design + <usize> top * line;
      for (let i = 0; i < 4 * height; i++) put(PREDICTORS, i, shared(offsets, top + (i >> 2)));
      for (let row = 0; row < height; row += 2) {
        twoLines(at(PREDICTORS, 4 * row), chunk + <usize> row * line, line, 8, COEFFICIENTS, size);
      }
      for (let pair = 0; 2 * pair < taken; pair++) {
        bump(ENERGY, pair, applyLink(link, responses + (<usize> top << 3), height, pair));
      }
      for (let i = 0; i < size; i += 2) {
        twoLines(at(GRADIENT, 4 * i), chunk + (<usize> i << 3), 8, line, PREDICTORS, height);
      }
    }
    for (let p = 0; p < taken; p++) {
      store<f64>(energies + (<usize> (first + p) << 3), load<f64>(ENERGY + (<usize> p << 3)));
      const gradient = gradients + (<usize> ((first + p) * size) << 3);
      for (let i = 0; i < size; i++) {
        store<f64>(gradient + (<usize> i << 3), load<f64>(GRADIENT + (<usize> (8 * i + p) << 3)));
      }
    }
  }
}
