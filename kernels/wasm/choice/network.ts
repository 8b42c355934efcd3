// Dense layers and their activation. A layer's input has a row for each rival; its weights are
// plain doubles, shared by both lanes.

import {
  at,
  fma,
  fnma,
  get,
  getDouble,
  larger,
  magnitude,
  mul,
  neg,
  put,
  putDouble,
} from "./lanes";
import { shared, smaller, splat, square, sub } from "./lanes";

// V8 rebuilds a vector constant at every use, but keeps a loaded one in a register.
const CONSTANTS = memory.data<f64>([1, 1.0 / 6, 0.5]);

/** max(x, 0) with its corner rounded by a cubic: twice differentiable, and free of exp. */
export function activate(out: usize, input: usize, count: i32): void {
  const one = shared(CONSTANTS, 0), sixth = shared(CONSTANTS, 1), zero = splat(0);
  for (const end = at(input, count); input < end; input += 16, out += 16) {
    const x = v128.load(input), inside = larger(sub(one, magnitude(x)), zero);
    v128.store(out, fma(square(inside), mul(inside, sixth), larger(x, zero)));
  }
}

/** Takes `bar`, in place, from the activation's output to its input. */
export function unactivate(bar: usize, input: usize, count: i32): void {
  const one = shared(CONSTANTS, 0), half = shared(CONSTANTS, 2), minusOne = neg(one);
  for (const end = at(input, count); input < end; input += 16, bar += 16) {
    const t = smaller(larger(v128.load(input), minusOne), one);
    v128.store(bar, mul(v128.load(bar), fma(t, fnma(half, magnitude(t), one), half)));
  }
}

/**
 * out = input weights + bias, where `bias` is `outputs` vectors and `outputs` a multiple of four.
 * Rows go two at a time, so both arrays need room for a spare one.
 */
function dense(
  out: usize,
  input: usize,
  rows: i32,
  weights: usize,
  bias: usize,
  inputs: i32,
  outputs: i32,
): void {
  const inputStride = <usize> inputs << 4, weightStride = <usize> outputs << 3;
  for (let column = 0; column < outputs; column += 4) {
    for (let row = 0; row < rows; row += 2) {
      let a0 = get(bias, column), a1 = get(bias, column + 1);
      let a2 = get(bias, column + 2), a3 = get(bias, column + 3);
      let b0 = a0, b1 = a1, b2 = a2, b3 = a3;
      let source = at(input, row * inputs), weight = weights + (<usize> column << 3);
      const end = source + inputStride;
      do {
        const a = v128.load(source), b = v128.load(source + inputStride);
        const w0 = v128.load64_splat(weight), w1 = v128.load64_splat(weight, 8);
        const w2 = v128.load64_splat(weight, 16), w3 = v128.load64_splat(weight, 24);
        a0 = fma(a, w0, a0);
        b0 = fma(b, w0, b0);
        a1 = fma(a, w1, a1);
        b1 = fma(b, w1, b1);
        a2 = fma(a, w2, a2);
        b2 = fma(b, w2, b2);
        a3 = fma(a, w3, a3);
        b3 = fma(b, w3, b3);
        source += 16;
        weight += weightStride;
      } while (source < end);
      putFour(at(out, row * outputs + column), a0, a1, a2, a3);
      putFour(at(out, (row + 1) * outputs + column), b0, b1, b2, b3);
    }
  }
}

function putFour(target: usize, a: v128, b: v128, c: v128, e: v128): void {
  v128.store(target, a);
  v128.store(target, b, 16);
  v128.store(target, c, 32);
  v128.store(target, e, 48);
}

const WIDEST = 12;
const NO_BIAS = memory.data(WIDEST * 16, 16);

/** A dense layer, with the transposed weights that its reverse needs. */
@unmanaged
export class Layer {
  inputs: i32;
  outputs: i32;
  weights: usize;
  transposed: usize;
  bias: usize;

  /** Reads the weights and then the bias. Returns the address after them. */
  load(source: usize, inputs: i32, outputs: i32): usize {
    this.inputs = inputs;
    this.outputs = outputs;
    this.weights = source;
    this.bias = changetype<usize>(this) + 32;
    this.transposed = at(this.bias, WIDEST);
    for (let o = 0; o < outputs; o++) {
      put(this.bias, o, shared(source, inputs * outputs + o));
      for (let i = 0; i < inputs; i++) {
        putDouble(this.transposed, o * inputs + i, getDouble(source, i * outputs + o));
      }
    }
    return source + (<usize> ((inputs + 1) * outputs) << 3);
  }

  apply(out: usize, input: usize, rows: i32): void {
    dense(out, input, rows, this.weights, this.bias, this.inputs, this.outputs);
  }

  reverse(inputBar: usize, outBar: usize, rows: i32): void {
    dense(inputBar, outBar, rows, this.transposed, NO_BIAS, this.outputs, this.inputs);
  }
}

/** The memory that a `Layer` needs. */
export const LAYER_BYTES = 32 + WIDEST * 16 + WIDEST * WIDEST * 8;
