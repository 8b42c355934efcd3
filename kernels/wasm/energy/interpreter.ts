// Runs a list of scalar operations on blocks of points, so that each is decoded once for a block.
// src/sampling/targets/graph/program.ts is the only caller.
//
// An instruction is four words: the operation, and the addresses of its result and two operands. A
// register holds a value for each point of the block. A constant is one vector, at a lower address.

import { add, below, choose, div, get, magnitude, mul, put, root, splat } from "../choice/lanes";
import { sub } from "../choice/lanes";
import { hazard, logCdf } from "../choice/normal";
import { digamma, keepingNaN, logGamma, logistic, softplus, wholeExp, wholeLog } from "./special";
import { wholeLog1p } from "./special";

/** In the order of `OPERATIONS` in the caller, which describes them. */
enum Operation {
  Add,
  Subtract,
  Multiply,
  Gate,
  Divide,
  Less,
  Equal,
  Max,
  Peak,
  Abs,
  Sqrt,
  Exp,
  Log,
  Log1p,
  Softplus,
  Logistic,
  LogCdf,
  Hazard,
  Power,
  Expm1,
  Sin,
  Cos,
  Tanh,
  Atan,
  LogGamma,
  Digamma,
}

function scalar(operation: Operation, a: f64, b: f64): f64 {
  switch (operation) {
    case Operation.Power:
      return Math.pow(a, b);
    case Operation.Expm1:
      return Math.expm1(a);
    case Operation.Sin:
      return Math.sin(a);
    case Operation.Cos:
      return Math.cos(a);
    case Operation.Tanh:
      return Math.tanh(a);
    case Operation.Atan:
      return Math.atan(a);
    case Operation.LogGamma:
      return logGamma(a);
    default:
      return digamma(a);
  }
}

function gate(a: v128, b: v128): v128 {
  return v128.andnot(mul(a, b), f64x2.eq(a, splat(0)));
}

function truth(mask: v128, a: v128, b: v128): v128 {
  return keepingNaN(a, keepingNaN(b, v128.and(mask, splat(1))));
}

function apply(operation: Operation, a: v128, b: v128): v128 {
  switch (operation) {
    case Operation.Add:
      return add(a, b);
    case Operation.Subtract:
      return sub(a, b);
    case Operation.Multiply:
      return mul(a, b);
    case Operation.Gate:
      return gate(a, b);
    case Operation.Divide:
      return div(a, b);
    case Operation.Less:
      return truth(below(a, b), a, b);
    case Operation.Equal:
      return truth(f64x2.eq(a, b), a, b);
    case Operation.Max:
    case Operation.Peak:
      return f64x2.max(a, b);
    case Operation.Abs:
      return magnitude(a);
    case Operation.Sqrt:
      return root(a);
    case Operation.Exp:
      return wholeExp(a);
    case Operation.Log:
      return wholeLog(a);
    case Operation.Log1p:
      return wholeLog1p(a);
    case Operation.Softplus:
      return softplus(a);
    case Operation.Logistic:
      return logistic(a);
    case Operation.LogCdf:
      return choose(below(splat(40), a), splat(0), keepingNaN(a, logCdf(a)));
    case Operation.Hazard:
      return hazard(a);
    default:
      return f64x2(
        scalar(operation, f64x2.extract_lane(a, 0), f64x2.extract_lane(b, 0)),
        scalar(operation, f64x2.extract_lane(a, 1), f64x2.extract_lane(b, 1)),
      );
  }
}

/** One operation on constants, exactly as a program would do it. */
export function fold(operation: Operation, a: f64, b: f64): f64 {
  return f64x2.extract_lane(apply(operation, splat(a), splat(b)), 0);
}

/** `vectors` is even. The common operations have loops of their own. */
function execute(code: usize, end: usize, registers: usize, vectors: i32): void {
  for (; code < end; code += 16) {
    const operation = load<i32>(code);
    let out = load<usize>(code, 4), a = load<usize>(code, 8), b = load<usize>(code, 12);
    const aStep: usize = a < registers ? 0 : 32, bStep: usize = b < registers ? 0 : 32;
    const last = out + (<usize> vectors << 4);
    if (operation == Operation.Add) {
      for (; out < last; out += 32, a += aStep, b += bStep) {
        put(out, 0, add(get(a, 0), get(b, 0)));
        put(out, 1, add(get(a, 1), get(b, 1)));
      }
    } else if (operation == Operation.Multiply) {
      for (; out < last; out += 32, a += aStep, b += bStep) {
        put(out, 0, mul(get(a, 0), get(b, 0)));
        put(out, 1, mul(get(a, 1), get(b, 1)));
      }
    } else if (operation == Operation.Subtract) {
      for (; out < last; out += 32, a += aStep, b += bStep) {
        put(out, 0, sub(get(a, 0), get(b, 0)));
        put(out, 1, sub(get(a, 1), get(b, 1)));
      }
    } else if (operation == Operation.Gate) {
      for (; out < last; out += 32, a += aStep, b += bStep) {
        put(out, 0, gate(get(a, 0), get(b, 0)));
        put(out, 1, gate(get(a, 1), get(b, 1)));
      }
    } else if (operation == Operation.Divide) {
      for (; out < last; out += 32, a += aStep, b += bStep) {
        put(out, 0, div(get(a, 0), get(b, 0)));
        put(out, 1, div(get(a, 1), get(b, 1)));
      }
    } else {
      for (; out < last; out += 16, a += aStep >> 1, b += bStep >> 1) {
        put(out, 0, apply(operation, get(a, 0), get(b, 0)));
      }
    }
  }
}

/**
 * For at most `block` points, which go in the first `inputs` registers. `outputs` has the addresses
 * of 1 + `width` results: the first goes to `values`, and the others to `rows`.
 */
export function interpret(
  code: usize,
  outputs: usize,
  registers: usize,
  block: i32,
  inputs: i32,
  width: i32,
  count: i32,
  points: usize,
  values: usize,
  rows: usize,
): void {
  const padded = (count + 3) & ~3;
  for (let p = 0; p < padded; p++) {
    const point = points + (<usize> (min(p, count - 1) * inputs) << 3);
    for (let i = 0; i < inputs; i++) {
      store<f64>(registers + (<usize> (i * block + p) << 3), load<f64>(point + (<usize> i << 3)));
    }
  }
  execute(code, outputs, registers, padded >> 1);
  for (let i = 0; i <= width; i++) {
    let from = load<usize>(outputs + (<usize> i << 2));
    let to = i == 0 ? values : rows + (<usize> (i - 1) << 3);
    const step: usize = from < registers ? 0 : 8, stride = <usize> (i == 0 ? 1 : width) << 3;
    for (let p = 0; p < count; p++, from += step, to += stride) store<f64>(to, load<f64>(from));
  }
}
