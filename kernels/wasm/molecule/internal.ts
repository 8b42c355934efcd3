// From the sampler's coordinates z to internal ones: u = centre + L z, and then a map of each u onto
// its range. src/sampling/targets/molecule/chart.ts has the inverse.

import { exp, log } from "../choice/elementary";
import { add, at, below, choose, div, fma, get, larger, magnitude, mul } from "../choice/lanes";
import { neg, put, reciprocal, shared, splat, sub, times } from "../choice/lanes";
import { turn } from "./circular";
import { index, MAX_ATOMS, startOf, Table } from "./tables";

/** In the order of the coordinates. */
enum Kind {
  FreeTorsion,
  Torsion,
  Angle,
  Bond,
}

/** Rows of `Table.Coordinates`: the kind, the centre, and the start and width of the range. */
const ROW_BYTES = 8 * 4;
/** How gradually, in radians, one turn of a free torsion hands over to the next. */
const OVERLAP: f64 = 0.15;

/** For each coordinate, a bond's length, or an angle's cosine and sine. */
export const VALUES = memory.data(32 * 3 * MAX_ATOMS, 16);
/** The slope of the energy in each angle, and in the log of each length. */
export const ADJOINTS = memory.data(16 * 3 * MAX_ATOMS, 16);
/** The slopes in u of those, and of the log Jacobian. */
const RATES = memory.data(16 * 3 * MAX_ATOMS, 16), VOLUMES = memory.data(16 * 3 * MAX_ATOMS, 16);
/** L z, and later the gradient in it. */
const OFFSETS = memory.data(16 * 3 * MAX_ATOMS, 16);

/**
 * The window is s((t + pi) / OVERLAP) - s((t - pi) / OVERLAP), with s the logistic function, so its
 * shifts by whole turns sum to one. It factors as the product of the two edges, to 1e-18.
 */
function free(i: i32, centre: v128, t: v128): v128 {
  const one = splat(1), zero = splat(0);
  const beyond = times(1 / OVERLAP, sub(magnitude(t), splat(Math.PI)));
  const small = exp(neg(magnitude(beyond))), sum = add(one, small);
  const far = exp(sub(splat(-2 * Math.PI / OVERLAP), beyond));
  const slope = sub(div(choose(below(beyond, zero), small, one), sum), far);
  turn(at(VALUES, 2 * i), add(centre, t));
  put(RATES, i, one);
  put(VOLUMES, i, times(1 / OVERLAP, choose(below(t, zero), slope, neg(slope))));
  return neg(add(add(larger(zero, beyond), log(sum)), far));
}

function bounded(i: i32, row: usize, u: v128): v128 {
  const one = splat(1), small = exp(neg(magnitude(u))), large = reciprocal(add(one, small));
  const share = choose(below(u, splat(0)), mul(small, large), large), width = shared(row, 3);
  let factor = mul(width, mul(large, large)), volume = sub(one, add(share, share));
  const rate = mul(factor, small), value = at(VALUES, 2 * i);
  turn(value, fma(width, share, shared(row, 2)));
  if (index(row, 0) == Kind.Angle) {
    factor = mul(factor, get(value, 1));
    volume = fma(rate, div(get(value, 0), get(value, 1)), volume);
  }
  put(RATES, i, rate);
  put(VOLUMES, i, volume);
  return sub(log(magnitude(factor)), magnitude(u));
}

/** A row or column of L, whose entries are `stride` bytes apart, times `count` values. */
function product(entries: usize, stride: usize, values: usize, count: i32): v128 {
  let a = splat(0), b = a, c = a, d = a;
  for (; count >= 4; count -= 4, entries += 4 * stride, values += 64) {
    a = fma(shared(entries, 0), get(values, 0), a);
    b = fma(shared(entries + stride, 0), get(values, 1), b);
    c = fma(shared(entries + 2 * stride, 0), get(values, 2), c);
    d = fma(shared(entries + 3 * stride, 0), get(values, 3), d);
  }
  for (let k = 0; k < count; k++, entries += stride) a = fma(shared(entries, 0), get(values, k), a);
  return add(add(a, b), add(c, d));
}

/**
 * Sets `VALUES`, and returns the log Jacobian but for log det L, with r^2 for each bond and the sine
 * of each angle. `Table.Factor` is L, by rows, and is diagonal in the `frees` free torsions.
 */
export function toInternal(z: usize, size: i32, frees: i32): v128 {
  for (let i = 0; i < size; i++) {
    const first = i < frees ? i : frees, entries = startOf(Table.Factor) + 8 * (size * i + first);
    put(OFFSETS, i, product(entries, 8, at(z, first), i + 1 - first));
  }
  let volume = splat(0);
  for (let i = 0; i < size; i++) {
    const row = startOf(Table.Coordinates) + ROW_BYTES * i, kind = index(row, 0);
    const centre = shared(row, 1), t = get(OFFSETS, i), u = add(centre, t);
    if (kind == Kind.FreeTorsion) volume = add(volume, free(i, centre, t));
    else if (kind != Kind.Bond) volume = add(volume, bounded(i, row, u));
    else {
      put(VALUES, 2 * i, exp(u));
      put(RATES, i, splat(1));
      put(VOLUMES, i, splat(3));
      volume = fma(splat(3), u, volume);
    }
  }
  return volume;
}

/** The gradient in z of `energy` times the energy, plus `volume` times the log Jacobian. */
export function toSampler(out: usize, size: i32, frees: i32, energy: f64, volume: f64): void {
  for (let i = 0; i < size; i++) {
    let slope = times(volume, get(VOLUMES, i));
    if (energy != 0) slope = fma(times(energy, get(ADJOINTS, i)), get(RATES, i), slope);
    put(OFFSETS, i, slope);
  }
  for (let i = 0; i < size; i++) {
    const diagonal = startOf(Table.Factor) + 8 * (size + 1) * i;
    put(out, i, product(diagonal, 8 * size, at(OFFSETS, i), i < frees ? 1 : size - i));
  }
}
