// The terms along bonds. Each returns its energy, and adds to the atoms' gradients.

import { add, div, fma, fnma, get, getDouble, getLane, mul, put } from "../choice/lanes";
import { putDouble, reciprocal, root, shared, splat, square, sub, times } from "../choice/lanes";
import { angleOf } from "./circular";
import { endOf, index, startOf, Table } from "./tables";
import { atom, cross, difference, dot, pull } from "./vectors";

const U = memory.data(48, 16), V = memory.data(48, 16), W = memory.data(48, 16);
const NORMAL = memory.data(48, 16), OTHER_NORMAL = memory.data(48, 16);
/** The cosine and sine of the last dihedral angle. */
const DIHEDRAL = memory.data(32, 16);

/** Rows: two atoms, k and r0, for k (r - r0)^2. */
export function bonds(): v128 {
  let energy = splat(0);
  for (let row = startOf(Table.Bonds); row < endOf(Table.Bonds); row += 8 * 4) {
    const a = atom(index(row, 0)), b = atom(index(row, 1));
    difference(U, a, b);
    const length = root(dot(U, U)), stretch = sub(length, shared(row, 3));
    const half = mul(shared(row, 2), stretch);
    energy = fma(half, stretch, energy);
    pull(a, b, div(add(half, half), length), U);
  }
  return energy;
}

/** Rows: three atoms, k and a0, for k (a - a0)^2. */
export function angles(): v128 {
  let energy = splat(0);
  for (let row = startOf(Table.Angles); row < endOf(Table.Angles); row += 8 * 5) {
    const a = atom(index(row, 0)), b = atom(index(row, 1)), c = atom(index(row, 2));
    difference(U, a, b);
    difference(V, c, b);
    cross(NORMAL, U, V);
    const uu = dot(U, U), vv = dot(V, V), area = root(dot(NORMAL, NORMAL)), both = mul(uu, vv);
    const bend = sub(angleOf(dot(U, V), area, root(both)), shared(row, 4));
    const half = mul(shared(row, 3), bend), slope = div(add(half, half), mul(area, both));
    energy = fma(half, bend, energy);
    cross(W, U, NORMAL);
    pull(a, b, mul(slope, vv), W);
    cross(W, NORMAL, V);
    pull(c, b, mul(slope, uu), W);
  }
  return energy;
}

/** Of the four atoms that begin at `row`. */
function measure(row: usize): void {
  const b = atom(index(row, 1)), c = atom(index(row, 2));
  difference(U, b, atom(index(row, 0)));
  difference(V, c, b);
  difference(W, atom(index(row, 3)), c);
  cross(NORMAL, U, V);
  cross(OTHER_NORMAL, V, W);
  const inverse = reciprocal(root(mul(dot(NORMAL, NORMAL), dot(OTHER_NORMAL, OTHER_NORMAL))));
  put(DIHEDRAL, 0, mul(dot(NORMAL, OTHER_NORMAL), inverse));
  put(DIHEDRAL, 1, mul(mul(dot(U, OTHER_NORMAL), root(dot(V, V))), inverse));
}

/** The gradient of the angle just measured, in the form of Blondel and Karplus (1996). */
function twist(row: usize, slope: v128): void {
  const b = atom(index(row, 1)), c = atom(index(row, 2));
  const squared = dot(V, V), along = div(slope, root(squared));
  const first = div(along, dot(NORMAL, NORMAL)), last = div(along, dot(OTHER_NORMAL, OTHER_NORMAL));
  pull(b, atom(index(row, 0)), mul(first, squared), NORMAL);
  pull(atom(index(row, 3)), c, mul(last, squared), OTHER_NORMAL);
  pull(b, c, mul(first, dot(U, V)), NORMAL);
  pull(b, c, mul(last, dot(W, V)), OTHER_NORMAL);
}

/** Rows: four atoms, n, k, k cos p and k sin p, for k (1 + cos(n t - p)). */
export function torsions(): v128 {
  let energy = splat(0);
  for (let row = startOf(Table.Torsions); row < endOf(Table.Torsions); row += 8 * 8) {
    measure(row);
    const x = get(DIHEDRAL, 0), y = get(DIHEDRAL, 1), n = index(row, 4);
    let cosine = splat(1), sine = splat(0);
    for (let k = 0; k < n; k++) {
      const next = fnma(sine, y, mul(cosine, x));
      sine = fma(sine, x, mul(cosine, y));
      cosine = next;
    }
    energy = add(energy, fma(shared(row, 6), cosine, fma(shared(row, 7), sine, shared(row, 5))));
    twist(row, times(n, fnma(shared(row, 6), sine, mul(shared(row, 7), cosine))));
  }
  return energy;
}

/** For each of two angles: its cell, four cubic B-splines, and their slopes. */
const BASES = memory.data(2 * 9 * 16, 16), SECOND = BASES + 9 * 16;
/** A correction, and its slopes in the two angles. */
const SURFACE = memory.data(3 * 16, 16);

function splines(out: usize, row: usize, cells: i32): void {
  measure(row);
  const rate = cells / (2 * Math.PI), one = splat(1);
  const place = times(rate, add(angleOf(get(DIHEDRAL, 0), get(DIHEDRAL, 1), one), splat(Math.PI)));
  put(out, 0, f64x2.floor(place));
  for (let side = 0, t = sub(place, get(out, 0)); side < 2; side++, t = sub(one, t)) {
    const pace = side ? -rate : rate;
    put(out, 4 - 3 * side, times(1.0 / 6, mul(t, square(t))));
    put(out, 2 + side, fma(square(t), sub(times(0.5, t), one), splat(2.0 / 3)));
    put(out, 8 - 3 * side, times(0.5 * pace, square(t)));
    put(out, 6 + side, times(pace, mul(t, sub(times(1.5, t), splat(2)))));
  }
}

function wrapped(bases: usize, lane: i32, offset: i32, cells: i32): i32 {
  return <i32> (<u32> (<i32> getLane(bases, 0, lane) + offset + cells - 1) % <u32> cells);
}

/** CMAP. Rows: five atoms, the cells a side, and where the B-splines' coefficients are in `Grids`. */
export function corrections(): v128 {
  let energy = splat(0);
  for (let row = startOf(Table.Corrections); row < endOf(Table.Corrections); row += 8 * 7) {
    const cells = index(row, 5), grid = startOf(Table.Grids) + 8 * index(row, 6);
    splines(BASES, row, cells);
    splines(SECOND, row + 8, cells);
    for (let lane = 0; lane < 2; lane++) {
      let value: f64 = 0, first: f64 = 0, second: f64 = 0;
      for (let k = 0; k < 16; k++) {
        const i = k >> 2, j = k & 3;
        const cell = wrapped(BASES, lane, i, cells) * cells + wrapped(SECOND, lane, j, cells);
        const c = getDouble(grid, cell);
        value += c * getLane(BASES, 1 + i, lane) * getLane(SECOND, 1 + j, lane);
        first += c * getLane(BASES, 5 + i, lane) * getLane(SECOND, 1 + j, lane);
        second += c * getLane(BASES, 1 + i, lane) * getLane(SECOND, 5 + j, lane);
      }
      putDouble(SURFACE, lane, value);
      putDouble(SURFACE, 2 + lane, first);
      putDouble(SURFACE, 4 + lane, second);
    }
    energy = add(energy, get(SURFACE, 0));
    twist(row + 8, get(SURFACE, 2));
    measure(row);
    twist(row, get(SURFACE, 1));
  }
  return energy;
}
