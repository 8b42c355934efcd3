/** The scalar operations of kernels/wasm/energy/interpreter.ts, in its order, with their nanoseconds. */
export const OPERATIONS = {
  add: 0.4,
  subtract: 0.4,
  multiply: 0.4,
  /** A product that is zero when its first factor is, even if the second is not finite. */
  gate: 0.5,
  divide: 0.8,
  /** 1 or 0, or NaN of a NaN. */
  less: 1.5,
  equal: 1.5,
  max: 1.5,
  /** A maximum that is taken for a constant when differentiating. */
  peak: 1.5,
  abs: 1.5,
  sqrt: 2,
  exp: 4,
  log: 4,
  log1p: 6,
  softplus: 10,
  logistic: 5,
  /** Of the standard normal, and then its derivative. */
  logCdf: 18,
  hazard: 8,
  power: 30,
  expm1: 15,
  sin: 15,
  cos: 15,
  tanh: 20,
  atan: 15,
  lgamma: 30,
  digamma: 30,
};

export type Operation = keyof typeof OPERATIONS;

export const CODES = Object.fromEntries(
  Object.keys(OPERATIONS).map((name, code) => [name, code]),
) as Record<Operation, number>;

export interface Interpreter {
  memory: WebAssembly.Memory;
  heapStart(): number;
  fold(code: number, a: number, b: number): number;
  interpret(...words: number[]): void;
}

/** `module` is kernels/wasm/energy.wasm. */
export function interpreterOf(module: WebAssembly.Module): Interpreter {
  return new WebAssembly.Instance(module).exports as unknown as Interpreter;
}
