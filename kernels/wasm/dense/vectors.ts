// Sums over contiguous numbers, in either precision. Lengths are in bytes.

export function total<T>(x: v128): T {
  if (sizeof<T>() == 8) return <T> (f64x2.extract_lane(x, 0) + f64x2.extract_lane(x, 1));
  const pairs = f32x4.add(x, f32x4.shuffle(x, x, 2, 3, 0, 1));
  return <T> (f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1));
}

export function dot<T extends number>(a: usize, b: usize, bytes: usize): T {
  let even = f32x4.splat(0), odd = even, at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    even = v128.relaxed_madd<T>(v128.load(a + at), v128.load(b + at), even);
    odd = v128.relaxed_madd<T>(v128.load(a + at, 16), v128.load(b + at, 16), odd);
  }
  let sum = total<T>(v128.add<T>(even, odd));
  for (; at < bytes; at += sizeof<T>()) sum += load<T>(a + at) * load<T>(b + at);
  return sum;
}

/** out += factor x */
export function addScaled<T extends number>(out: usize, factor: T, x: usize, bytes: usize): void {
  const factors = v128.splat<T>(factor);
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    v128.store(out + at, v128.relaxed_madd<T>(factors, v128.load(x + at), v128.load(out + at)));
  }
  for (; at < bytes; at += sizeof<T>()) {
    store<T>(out + at, load<T>(out + at) + factor * load<T>(x + at));
  }
}
