// Vectors in space, passed by their addresses.

import { bump, fma, fnma, get, mul, put, sub } from "../choice/lanes";
import { MAX_ATOMS } from "./tables";

/** The position of each atom. Its gradient is `SLOPE` bytes further on. */
export const POSITIONS = memory.data(2 * 48 * MAX_ATOMS, 16);
export const SLOPE: usize = 48 * MAX_ATOMS;

export function atom(number: i32): usize {
  return POSITIONS + 48 * number;
}

export function dot(a: usize, b: usize): v128 {
  return fma(get(a, 0), get(b, 0), fma(get(a, 1), get(b, 1), mul(get(a, 2), get(b, 2))));
}

export function difference(out: usize, a: usize, b: usize): void {
  put(out, 0, sub(get(a, 0), get(b, 0)));
  put(out, 1, sub(get(a, 1), get(b, 1)));
  put(out, 2, sub(get(a, 2), get(b, 2)));
}

export function cross(out: usize, a: usize, b: usize): void {
  const ax = get(a, 0), ay = get(a, 1), az = get(a, 2);
  const bx = get(b, 0), by = get(b, 1), bz = get(b, 2);
  put(out, 0, fnma(az, by, mul(ay, bz)));
  put(out, 1, fnma(ax, bz, mul(az, bx)));
  put(out, 2, fnma(ay, bx, mul(ax, by)));
}

export function scale(out: usize, factor: v128, a: usize): void {
  put(out, 0, mul(factor, get(a, 0)));
  put(out, 1, mul(factor, get(a, 1)));
  put(out, 2, mul(factor, get(a, 2)));
}

function transfer(to: usize, from: usize, axis: i32, change: v128): void {
  bump(to + SLOPE, axis, change);
  put(from + SLOPE, axis, sub(get(from + SLOPE, axis), change));
}

/** Adds `factor` times `a` to one atom's gradient, and takes it from another's. */
export function pull(to: usize, from: usize, factor: v128, a: usize): void {
  transfer(to, from, 0, mul(factor, get(a, 0)));
  transfer(to, from, 1, mul(factor, get(a, 1)));
  transfer(to, from, 2, mul(factor, get(a, 2)));
}
