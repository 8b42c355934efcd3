/** a b + c */
export function madd(a: v128, b: v128, c: v128): v128 {
  return f32x4.relaxed_madd(a, b, c);
}

/** max(x, 0) */
export function positive(x: v128): v128 {
  return f32x4.pmax(x, f32x4.splat(0));
}
