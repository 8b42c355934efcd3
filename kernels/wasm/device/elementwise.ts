import { add, div, get, madd, mul, put, splat, sub } from "../flow/lanes";
import { exp } from "./exp";

/** A layout's first bit says that the operand has every column, and its second every row. */
function rowOf(matrix: usize, layout: usize, row: usize, columns: usize): usize {
  return layout & 2 ? matrix + (row * (layout & 1 ? columns : 1) << 2) : matrix;
}

export function multiplyAdd(
  out: usize,
  a: usize,
  b: usize,
  c: usize,
  rows: usize,
  columns: usize,
  aLayout: usize,
  bLayout: usize,
  cLayout: usize,
  accumulate: bool,
): void {
  if (aLayout == 3 && bLayout == 3 && cLayout == 0 && !accumulate && (rows * columns & 3) == 0) {
    const offset = v128.load32_splat(c);
    for (let at: usize = 0; at < rows * columns << 2; at += 16) {
      put(out + at, madd(get(a + at), get(b + at), offset));
    }
    return;
  }
  const bytes = columns << 2, aMoves = aLayout & 1, bMoves = bLayout & 1, cMoves = cLayout & 1;
  for (let row: usize = 0; row < rows; row++, out += bytes) {
    const x = rowOf(a, aLayout, row, columns), y = rowOf(b, bLayout, row, columns);
    const z = rowOf(c, cLayout, row, columns);
    const xs = v128.load32_splat(x), ys = v128.load32_splat(y), zs = v128.load32_splat(z);
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) {
      let result = madd(
        aMoves ? get(x + at) : xs,
        bMoves ? get(y + at) : ys,
        cMoves ? get(z + at) : zs,
      );
      if (accumulate) result = add(result, get(out + at));
      put(out + at, result);
    }
    for (; at < bytes; at += 4) {
      const result = load<f32>(x + at * aMoves) * load<f32>(y + at * bMoves) +
        load<f32>(z + at * cMoves);
      store<f32>(out + at, accumulate ? result + load<f32>(out + at) : result);
    }
  }
}

/** x sigmoid(linear x + cubic x^3), which is SiLU or GELU's tanh form. */
export function activate(
  out: usize,
  input: usize,
  bar: usize,
  count: usize,
  reverse: bool,
  linear: f32,
  cubic: f32,
): void {
  const one = splat(1), first = splat(-linear), third = splat(-cubic), thrice = splat(3 * cubic);
  for (let at: usize = 0; at < count << 2; at += 16) {
    const x = get(input + at), squared = mul(x, x);
    const gate = div(one, add(one, exp(mul(x, madd(squared, third, first))))), value = mul(x, gate);
    if (!reverse) put(out + at, value);
    else {
      const rise = mul(sub(one, gate), sub(mul(squared, thrice), first));
      put(out + at, mul(get(bar + at), madd(value, rise, gate)));
    }
  }
}

export function rotate(
  out: usize,
  input: usize,
  turns: usize,
  rows: usize,
  heads: usize,
  headSize: usize,
  direction: f32,
): void {
  const half = headSize << 1, sign = splat(direction);
  for (let row: usize = 0; row < rows; row++, turns += 2 * half) {
    for (let head: usize = 0; head < heads; head++, input += 2 * half, out += 2 * half) {
      let at: usize = 0;
      for (; at + 16 <= half; at += 16) {
        const x = get(input + at), y = get(input + half + at);
        const cosine = get(turns + at), sine = mul(sign, get(turns + half + at));
        put(out + at, sub(mul(x, cosine), mul(y, sine)));
        put(out + half + at, madd(x, sine, mul(y, cosine)));
      }
      for (; at < half; at += 4) {
        const x = load<f32>(input + at), y = load<f32>(input + half + at);
        const cosine = load<f32>(turns + at), sine = direction * load<f32>(turns + half + at);
        store<f32>(out + at, x * cosine - y * sine);
        store<f32>(out + half + at, x * sine + y * cosine);
      }
    }
  }
}

export function adam(
  weights: usize,
  means: usize,
  squares: usize,
  gradient: usize,
  count: usize,
  rate: f32,
  kept: f32,
  meanShare: f32,
  squareShare: f32,
): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    // The offset keeps the moments of an idle weight from decaying into subnormal numbers.
    const slope = add(get(gradient + at), splat(1e-15));
    const mean = madd(splat(meanShare), sub(slope, get(means + at)), get(means + at));
    const square = madd(
      splat(squareShare),
      sub(mul(slope, slope), get(squares + at)),
      get(squares + at),
    );
    put(means + at, mean);
    put(squares + at, square);
    const step = div(mean, add(f32x4.sqrt(square), splat(1e-8)));
    put(weights + at, madd(step, splat(-rate), mul(splat(kept), get(weights + at))));
  }
}
