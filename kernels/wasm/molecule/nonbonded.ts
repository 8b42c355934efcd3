// Every pair of atoms: Coulomb, Lennard-Jones, and the generalized Born solvent of Onufriev,
// Bashford and Case (2004), with the ACE surface term. Each pass is a short loop of its own, so that
// the processor overlaps the long chains of several pairs.

import { degree10, exp, log } from "../choice/elementary";
import { add, below, bump, choose, div, fma, fnma, get, larger, magnitude } from "../choice/lanes";
import { mul, neg, put, reciprocal, root, shared, splat, square } from "../choice/lanes";
import { sub, times } from "../choice/lanes";
import { endOf, MAX_ATOMS, startOf, Table } from "./tables";
import { atom, SLOPE } from "./vectors";

/** Of each pair (i, j < i). `Force` is dE/dr over r. */
enum Pair {
  Distance,
  Inverse,
  Force,
  /** Minus the slope over r, of the integral of atom i and then of j. */
  Screening,
  Damping = 5,
}
const PAIR_BYTES = 16 * 6;
const PAIRS = memory.data(PAIR_BYTES * MAX_ATOMS * (MAX_ATOMS - 1) / 2, 16);

const INTEGRALS = memory.data(16 * MAX_ATOMS, 16);
const RADII = memory.data(16 * MAX_ATOMS, 16), INVERSE_RADII = memory.data(16 * MAX_ATOMS, 16);
/** The slope of the log of each Born radius in its integral, and that of the energy in the log. */
const GROWTH = memory.data(16 * MAX_ATOMS, 16), ADJOINTS = memory.data(16 * MAX_ATOMS, 16);

/** The columns of `Table.Born`. Charges carry the root of the dielectric's factor. */
enum Born {
  Charge,
  Radius,
  OffsetRadius,
  ScaledRadius,
  Surface,
}

function bornRow(i: i32): usize {
  return startOf(Table.Born) + 8 * 5 * i;
}

/** Rows: q, A and B, for q / r + A / r^12 - B / r^6. */
function vacuum(atoms: i32): v128 {
  const one = splat(1), six = splat(6);
  let energy = splat(0), pair = PAIRS, row = startOf(Table.Pairs);
  for (let i = 1; i < atoms; i++) {
    const a = atom(i), x = get(a, 0), y = get(a, 1), z = get(a, 2);
    for (let b = atom(0); b < a; b += 48, pair += PAIR_BYTES, row += 8 * 3) {
      const dx = sub(x, get(b, 0)), dy = sub(y, get(b, 1)), dz = sub(z, get(b, 2));
      const r = root(fma(dx, dx, fma(dy, dy, square(dz)))), inverse = div(one, r);
      const second = square(inverse), sixth = mul(square(second), second);
      const coulomb = mul(shared(row, 0), inverse), wall = mul(shared(row, 1), sixth);
      const well = sub(wall, shared(row, 2));
      energy = add(energy, fma(well, sixth, coulomb));
      put(pair, Pair.Distance, r);
      put(pair, Pair.Inverse, inverse);
      put(pair, Pair.Force, neg(mul(second, fma(mul(six, sixth), add(wall, well), coulomb))));
    }
  }
  return energy;
}

/** (x / (1 - x^2) - atanh x) / x^3 in x^2, by Chebyshev interpolation: within 3e-12 up to 0.28. */
// deno-fmt-ignore
const APART = memory.data<f64>([
  0.6666666666688243, 0.7999999981370722, 0.8571431217376168, 0.8888743077634097,
  0.9095004851584281, 0.9164174915578834, 1.0001132787701563, 0.5180255683624908,
  2.6236025957258415, -2.956650947025989, 5.4428848175942015,
]);

/** What `screening` gives, at any distance. It changes only the lanes in `near`. */
function overlapping(pair: usize, side: i32, own: v128, other: v128, near: v128): v128 {
  const r = get(pair, Pair.Distance), inverse = get(pair, Pair.Inverse);
  const lower = larger(own, magnitude(sub(r, other))), upper = larger(own, add(r, other));
  const both = reciprocal(mul(lower, upper)), l = mul(upper, both), u = mul(lower, both);
  const logs = times(0.5, mul(log(mul(lower, u)), inverse)), gap = sub(l, u);
  const squares = times(0.25, mul(gap, add(l, u))), ratio = mul(square(other), inverse);
  const slope = mul(fma(squares, add(r, ratio), logs), square(inverse));
  put(pair, Pair.Screening + side, choose(near, slope, get(pair, Pair.Screening + side)));
  const integral = add(fma(squares, sub(ratio, r), gap), logs), engulfed = below(r, other);
  if (!v128.any_true(engulfed)) return integral;
  return add(integral, v128.and(engulfed, times(2, sub(reciprocal(own), l))));
}

/**
 * Twice the integral of 1 / (4 pi r^4) over the other atom's sphere, outside this atom's own. Most
 * spheres are apart, and then a polynomial takes the place of a log.
 */
function screening(pair: usize, side: i32, own: v128, other: v128): v128 {
  const near = below(get(pair, Pair.Distance), larger(add(own, other), times(1.89, other)));
  if (i64x2.all_true(near)) return overlapping(pair, side, own, other, near);
  const inverse = get(pair, Pair.Inverse), x = mul(other, inverse), squared = square(x);
  const lead = mul(mul(x, inverse), squared), series = degree10(APART, squared);
  const slope = add(series, div(splat(2), square(sub(splat(1), squared))));
  put(pair, Pair.Screening + side, mul(mul(lead, square(inverse)), slope));
  if (!v128.any_true(near)) return mul(lead, series);
  return choose(near, overlapping(pair, side, own, other, near), mul(lead, series));
}

function integrals(atoms: i32): void {
  for (let i = 0, pair = PAIRS; i < atoms; i++) {
    const own = shared(bornRow(i), Born.OffsetRadius);
    const scaled = shared(bornRow(i), Born.ScaledRadius);
    let sum = splat(0);
    for (let j = 0, row = bornRow(0); j < i; j++, pair += PAIR_BYTES, row += 8 * 5) {
      sum = add(sum, screening(pair, 0, own, shared(row, Born.ScaledRadius)));
      bump(INTEGRALS, j, screening(pair, 1, shared(row, Born.OffsetRadius), scaled));
    }
    put(INTEGRALS, i, sum);
  }
}

/** `Table.Solvent` has the three coefficients of the cubic inside tanh. Returns the atoms' own energy. */
function radii(atoms: i32): v128 {
  const cubic = startOf(Table.Solvent), one = splat(1);
  let energy = splat(0);
  for (let i = 0; i < atoms; i++) {
    const row = bornRow(i), offset = shared(row, Born.OffsetRadius);
    const psi = times(0.5, mul(get(INTEGRALS, i), offset)), top = mul(shared(cubic, 2), psi);
    const inner = mul(psi, fma(add(top, shared(cubic, 1)), psi, shared(cubic, 0)));
    const rate = fma(add(times(3, top), times(2, shared(cubic, 1))), psi, shared(cubic, 0));
    const tanh = sub(one, div(splat(2), add(exp(add(inner, inner)), one)));
    const outer = reciprocal(shared(row, Born.Radius));
    const inverse = fnma(tanh, outer, reciprocal(offset)), radius = reciprocal(inverse);
    const self = times(-0.5, mul(square(shared(row, Born.Charge)), inverse));
    const surface = mul(shared(row, Born.Surface), square(mul(square(inverse), inverse)));
    energy = add(energy, add(self, surface));
    put(RADII, i, radius);
    put(INVERSE_RADII, i, inverse);
    put(ADJOINTS, i, neg(fma(splat(6), surface, self)));
    const growth = mul(mul(radius, outer), mul(fnma(tanh, tanh, one), mul(rate, offset)));
    put(GROWTH, i, times(0.5, growth));
  }
  return energy;
}

function dampings(atoms: i32): void {
  for (let i = 1, pair = PAIRS; i < atoms; i++) {
    const rate = times(-0.25, get(INVERSE_RADII, i));
    for (let j = 0; j < i; j++, pair += PAIR_BYTES) {
      const squared = square(get(pair, Pair.Distance));
      put(pair, Pair.Damping, exp(mul(squared, mul(rate, get(INVERSE_RADII, j)))));
    }
  }
}

function polarization(atoms: i32): v128 {
  const one = splat(1), quarter = splat(0.25), half = splat(0.5);
  let energy = splat(0);
  for (let i = 1, pair = PAIRS; i < atoms; i++) {
    const charge = shared(bornRow(i), Born.Charge), radius = get(RADII, i);
    let sum = splat(0);
    for (let j = 0, row = bornRow(0); j < i; j++, pair += PAIR_BYTES, row += 8 * 5) {
      const squared = square(get(pair, Pair.Distance)), damping = get(pair, Pair.Damping);
      const product = mul(radius, get(RADII, j)), second = div(one, fma(product, damping, squared));
      const term = mul(mul(charge, shared(row, Born.Charge)), root(second));
      const slope = mul(term, second), damped = mul(slope, damping);
      const change = mul(mul(half, damped), fma(quarter, squared, product));
      energy = sub(energy, term);
      bump(pair, Pair.Force, fnma(quarter, damped, slope));
      bump(ADJOINTS, j, change);
      sum = add(sum, change);
    }
    bump(ADJOINTS, i, sum);
  }
  return energy;
}

function throughRadii(atoms: i32): void {
  for (let i = 0, pair = PAIRS; i < atoms; i++) {
    const own = mul(get(ADJOINTS, i), get(GROWTH, i));
    put(ADJOINTS, i, own);
    for (let j = 0; j < i; j++, pair += PAIR_BYTES) {
      const force = fnma(own, get(pair, Pair.Screening), get(pair, Pair.Force));
      put(pair, Pair.Force, fnma(get(ADJOINTS, j), get(pair, Pair.Screening + 1), force));
    }
  }
}

/** Sets the atoms' gradients, to which the other terms add. */
function spread(atoms: i32): void {
  for (let i = 0, pair = PAIRS; i < atoms; i++) {
    const a = atom(i), x = get(a, 0), y = get(a, 1), z = get(a, 2);
    let gx = splat(0), gy = gx, gz = gx;
    for (let b = atom(0); b < a; b += 48, pair += PAIR_BYTES) {
      const dx = sub(x, get(b, 0)), dy = sub(y, get(b, 1)), dz = sub(z, get(b, 2));
      const force = get(pair, Pair.Force), slope = b + SLOPE;
      gx = fma(force, dx, gx), gy = fma(force, dy, gy), gz = fma(force, dz, gz);
      put(slope, 0, fnma(force, dx, get(slope, 0)));
      put(slope, 1, fnma(force, dy, get(slope, 1)));
      put(slope, 2, fnma(force, dz, get(slope, 2)));
    }
    put(a + SLOPE, 0, gx);
    put(a + SLOPE, 1, gy);
    put(a + SLOPE, 2, gz);
  }
}

export function nonbonded(atoms: i32): v128 {
  let energy = vacuum(atoms);
  if (startOf(Table.Solvent) < endOf(Table.Solvent)) {
    integrals(atoms);
    energy = add(energy, radii(atoms));
    dampings(atoms);
    energy = add(energy, polarization(atoms));
    throughRadii(atoms);
  }
  spread(atoms);
  return energy;
}
