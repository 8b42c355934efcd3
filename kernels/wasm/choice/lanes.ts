// Every `v128` in these kernels is two doubles, one from each of two independent observations.
// No result depends on the other lane: a rare branch is taken when either lane needs it, and its
// outcome is selected by mask. A row therefore gives the same bits in any batch.

/** The most utility differences in one problem. */
export const MAX_DIMENSION = 99;
export const VECTOR_BYTES = MAX_DIMENSION * 16;
export const MATRIX_BYTES = MAX_DIMENSION * VECTOR_BYTES;

export function splat(x: f64): v128 {
  return f64x2.splat(x);
}

export function add(a: v128, b: v128): v128 {
  return f64x2.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f64x2.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

export function div(a: v128, b: v128): v128 {
  return f64x2.div(a, b);
}

export function neg(a: v128): v128 {
  return f64x2.neg(a);
}

export function magnitude(a: v128): v128 {
  return f64x2.abs(a);
}

export function root(a: v128): v128 {
  return f64x2.sqrt(a);
}

export function square(a: v128): v128 {
  return f64x2.mul(a, a);
}

export function reciprocal(a: v128): v128 {
  return f64x2.div(splat(1), a);
}

export function times(factor: f64, a: v128): v128 {
  return f64x2.mul(splat(factor), a);
}

/** a b + c */
export function fma(a: v128, b: v128, c: v128): v128 {
  return f64x2.relaxed_madd(a, b, c);
}

/** c - a b */
export function fnma(a: v128, b: v128, c: v128): v128 {
  return f64x2.relaxed_nmadd(a, b, c);
}

/** 1 - r^2, without cancellation near |r| = 1. */
export function complement(r: v128): v128 {
  return mul(sub(splat(1), r), add(splat(1), r));
}

/** The larger of the two; `a` where `b` is NaN. */
export function larger(a: v128, b: v128): v128 {
  return f64x2.pmax(a, b);
}

/** The smaller of the two; `a` where `b` is NaN. */
export function smaller(a: v128, b: v128): v128 {
  return f64x2.pmin(a, b);
}

export function below(a: v128, b: v128): v128 {
  return f64x2.lt(a, b);
}

export function choose(mask: v128, yes: v128, no: v128): v128 {
  return i64x2.relaxed_laneselect(yes, no, mask);
}

export function either(mask: v128): bool {
  return v128.any_true(mask);
}

export function get(array: usize, index: i32): v128 {
  return v128.load(array + (<usize> index << 4));
}

export function put(array: usize, index: i32, value: v128): void {
  v128.store(array + (<usize> index << 4), value);
}

export function bump(array: usize, index: i32, change: v128): void {
  put(array, index, add(get(array, index), change));
}

export function at(array: usize, index: i32): usize {
  return array + (<usize> index << 4);
}

export function clear(array: usize, count: i32): void {
  const zero = splat(0);
  for (let i = 0; i < count; i++) put(array, i, zero);
}

export function copy(target: usize, source: usize, count: i32): void {
  for (let i = 0; i < count; i++) put(target, i, get(source, i));
}

/** One double of a plain array, in both lanes. */
export function shared(array: usize, index: i32): v128 {
  return v128.load64_splat(array + (<usize> index << 3));
}

export function getDouble(array: usize, index: i32): f64 {
  return load<f64>(array + (<usize> index << 3));
}

export function putDouble(array: usize, index: i32, value: f64): void {
  store<f64>(array + (<usize> index << 3), value);
}

export function bumpDouble(array: usize, index: i32, change: f64): void {
  putDouble(array, index, getDouble(array, index) + change);
}

export function getLane(array: usize, index: i32, lane: i32): f64 {
  return getDouble(array, 2 * index + lane);
}
