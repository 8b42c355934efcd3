/** The kernels' arguments, which are the same on every device. Each writes its first matrix. */
import { range } from "../../numeric/numbers.ts";
import { countOf, type Device, type Matrix, upload } from "./device.ts";
import { WORKGROUP } from "./gpu.ts";

/** A workgroup makes a square of a product with this side. */
const TILE = 32;

export interface ProductForm {
  transposeA?: boolean;
  transposeB?: boolean;
  add?: boolean;
}

export function product(
  device: Device,
  out: Matrix,
  a: Matrix,
  b: Matrix,
  form: ProductForm = {},
): void {
  const { transposeA = false, transposeB = false, add = false } = form, { rows, columns } = out;
  device.launch("product", {
    matrices: [out, a, b],
    sizes: [rows, columns, transposeA ? a.rows : a.columns, +transposeA, +transposeB, +add],
    threads: Math.ceil(rows / TILE) * Math.ceil(columns / TILE) * WORKGROUP,
  });
}

/** a b + c, entry by entry. An operand with one row or one column is repeated. */
export function multiplyAdd(
  device: Device,
  out: Matrix,
  operands: [Matrix, Matrix, Matrix],
  add = false,
): void {
  const layouts = operands.map(({ rows, columns }) => +(columns > 1) + 2 * +(rows > 1));
  device.launch("multiplyAdd", {
    matrices: [out, ...operands],
    sizes: [out.rows, out.columns, ...layouts, +add],
    threads: countOf(out),
  });
}

/** Both are x sigmoid(linear x + cubic x^3). */
const ACTIVATIONS = {
  silu: [1, 0],
  gelu: [Math.sqrt(8 / Math.PI), 0.044715 * Math.sqrt(8 / Math.PI)],
};
export type Activation = keyof typeof ACTIVATIONS;

/** Given the result's adjoint `bar`, this and `normalize` write that of `x`. */
export function activate(
  device: Device,
  out: Matrix,
  x: Matrix,
  kind: Activation,
  bar?: Matrix,
): void {
  const threads = countOf(out);
  device.launch("activate", {
    matrices: [out, x, bar ?? x],
    sizes: [threads, +!!bar],
    factors: ACTIVATIONS[kind],
    threads,
  });
}

export interface Normalization {
  /** LayerNorm takes the mean away, and RMSNorm does not. */
  centred: boolean;
  epsilon: number;
}

export function normalize(
  device: Device,
  out: Matrix,
  x: Matrix,
  kind: Normalization,
  bar?: Matrix,
): void {
  device.launch("normalize", {
    matrices: [out, x, bar ?? x],
    sizes: [x.rows, x.columns, +kind.centred, +!!bar],
    factors: [kind.epsilon],
    threads: x.rows * WORKGROUP,
  });
}

/** Turns each head's first half against its second. A row of `turns` has cosines, then sines. */
export function rotate(
  device: Device,
  out: Matrix,
  x: Matrix,
  turns: Matrix,
  direction: 1 | -1,
): void {
  device.launch("rotate", {
    matrices: [out, x, turns],
    sizes: [x.rows, x.columns / turns.columns, turns.columns],
    factors: [direction],
    threads: countOf(out) / 2,
  });
}

/** A row of `summary` gets the largest entry, the sum of exp(x - largest), and the largest's column. */
export function softmax(device: Device, out: Matrix, summary: Matrix, x: Matrix): void {
  device.launch("softmax", {
    matrices: [out, summary, x],
    sizes: [x.rows, x.columns],
    threads: x.rows * WORKGROUP,
  });
}

export function reverseSoftmax(device: Device, out: Matrix, shares: Matrix, bar: Matrix): void {
  device.launch("reverseSoftmax", {
    matrices: [out, shares, bar],
    sizes: [out.rows, out.columns],
    threads: out.rows * WORKGROUP,
  });
}

/** Copies or adds row `from[i]` of `x` to row `to[i]`. Only when adding may `to` repeat. */
export function moveRows(
  device: Device,
  out: Matrix,
  x: Matrix,
  { from, to, add = false }: { from?: readonly number[]; to?: readonly number[]; add?: boolean },
): void {
  const count = (from ?? to)!.length, order = range(0, count);
  // On a GPU, one thread takes each run of moves to the same row.
  if (to && add) order.sort((a, b) => to[a] - to[b]);
  const pairs = new Int32Array(2 * count);
  order.forEach((i, at) => [pairs[2 * at], pairs[2 * at + 1]] = [to?.[i] ?? i, from?.[i] ?? i]);
  const moves = upload(device, pairs, 2);
  device.launch("moveRows", {
    matrices: [out, x, moves],
    sizes: [count, x.columns, +add],
    threads: count * x.columns,
  });
  device.free(moves);
}

/** Which keys each query reads. Attention weights have a row of `longest` for each query and head. */
export interface Pattern {
  /** By query: its first key, and how many. */
  spans: Matrix;
  /** By key: its first query, and one past its last. */
  readers: Matrix;
  longest: number;
  heads: number;
  /** Query heads to a key head. */
  group: number;
  headSize: number;
}

function patternSizes({ spans, heads, group, headSize, longest }: Pattern): number[] {
  return [spans.rows, heads, group, headSize, longest];
}

/** Dot products of queries and keys, and `padding` past the end of a span. */
export function attentionScores(
  device: Device,
  out: Matrix,
  [queries, keys]: [Matrix, Matrix],
  pattern: Pattern,
  { scale, padding }: { scale: number; padding: number },
): void {
  device.launch("attentionScores", {
    matrices: [out, queries, keys, pattern.spans],
    sizes: patternSizes(pattern),
    factors: [scale, padding],
    threads: countOf(out),
  });
}

/** For each query, a weighted sum of the rows in its span. */
export function attentionMix(
  device: Device,
  out: Matrix,
  weights: Matrix,
  rows: Matrix,
  pattern: Pattern,
  scale = 1,
): void {
  device.launch("attentionMix", {
    matrices: [out, weights, rows, pattern.spans],
    sizes: patternSizes(pattern),
    factors: [scale],
    threads: countOf(out),
  });
}

/** The transpose of `attentionMix`: for each key, a weighted sum of its readers' rows. */
export function attentionSpread(
  device: Device,
  out: Matrix,
  weights: Matrix,
  rows: Matrix,
  pattern: Pattern,
  scale = 1,
): void {
  device.launch("attentionSpread", {
    matrices: [out, weights, rows, pattern.spans, pattern.readers],
    sizes: [...patternSizes(pattern), out.rows],
    factors: [scale],
    threads: countOf(out),
  });
}

/** The weights shrink to `kept` of themselves, and each moment moves its share of the way. */
export function adam(
  device: Device,
  matrices: [weights: Matrix, means: Matrix, squares: Matrix, gradient: Matrix],
  factors: [rate: number, kept: number, meanShare: number, squareShare: number],
): void {
  const threads = countOf(matrices[0]);
  device.launch("adam", { matrices, sizes: [threads], factors, threads });
}
