/**
 * A function of a point, as scalar operations on earlier results. Whatever is the same is made once,
 * and whatever does not depend on the point is worked out at once, so data cost nothing later.
 */
import { refuseOver } from "../../../input_error.ts";
import { CODES, type Interpreter, interpreterOf, type Operation } from "./operations.ts";

/** A place in a graph. The first are its inputs. */
export type Node = number;

export interface Step {
  operation: Operation;
  a: Node;
  /** `a` again, for an operation on one value. */
  b: Node;
}

/** A gradient adds at most about five times as many. */
const MOST_STEPS = 300_000;

export class Graph {
  /** By node: how it is computed, or its constant value, or nothing for an input. */
  readonly nodes: (Step | number | undefined)[];
  readonly inputs: Node[];
  /** A missing datum. Whatever is computed from it is missing too. */
  readonly missing: Node;
  readonly zero: Node;
  readonly one: Node;
  readonly #constants = new Map<number, Node>();
  readonly #steps = new Map<number, Node>();
  readonly #squares = new Map<Node, Node>();
  readonly #kernel: Interpreter;
  #spent = 0;

  /** `module` is kernels/wasm/energy.wasm. `remedy` says how to make a smaller graph. */
  constructor(readonly module: WebAssembly.Module, size: number, readonly remedy: string) {
    this.#kernel = interpreterOf(module);
    this.inputs = [...Array(size).keys()];
    this.nodes = this.inputs.map(() => undefined);
    this.missing = this.nodes.push(NaN) - 1;
    this.zero = this.constant(0);
    this.one = this.constant(1);
  }

  /** Counts work against the limit, before it is done. */
  spend(steps: number): void {
    if ((this.#spent += steps) <= MOST_STEPS) return;
    refuseOver(
      this.#spent,
      MOST_STEPS,
      "The count of the energy's operations, so far,",
      this.remedy,
    );
  }

  /** Lifts the limit, for what is in proportion to the work so far. */
  seal(): void {
    this.#spent = -Infinity;
  }

  constant(value: number): Node {
    let node = this.#constants.get(value);
    if (node === undefined) this.#constants.set(value, node = this.nodes.push(value) - 1);
    return node;
  }

  /** Undefined if it depends on the point. */
  valueAt(node: Node): number | undefined {
    const entry = this.nodes[node];
    return typeof entry === "number" ? entry : undefined;
  }

  apply(operation: Operation, a: Node, b = a): Node {
    this.spend(1);
    if (a === this.missing || b === this.missing) return this.missing;
    const x = this.valueAt(a), y = this.valueAt(b), code = CODES[operation];
    if (x !== undefined && y !== undefined) return this.constant(this.#kernel.fold(code, x, y));
    if (operation === "add" && x === 0) return b;
    if ((operation === "add" || operation === "subtract") && y === 0) return a;
    if (operation === "multiply" || operation === "gate") {
      if (x === 0 || y === 0) return this.zero;
      if (x === 1 || y === 1) return x === 1 ? b : a;
    }
    if (operation === "divide" && y !== undefined) return this.times(1 / y, a);
    if ((operation === "add" || operation === "multiply") && a > b) [a, b] = [b, a];
    const key = (a * 2 ** 23 + b) * 32 + code;
    let node = this.#steps.get(key);
    if (node === undefined) this.#steps.set(key, node = this.nodes.push({ operation, a, b }) - 1);
    return node;
  }

  add(a: Node, b: Node): Node {
    return this.apply("add", a, b);
  }

  subtract(a: Node, b: Node): Node {
    return this.apply("subtract", a, b);
  }

  multiply(a: Node, b: Node): Node {
    return this.apply("multiply", a, b);
  }

  divide(a: Node, b: Node): Node {
    return this.apply("divide", a, b);
  }

  gate(a: Node, b: Node): Node {
    return this.apply("gate", a, b);
  }

  times(factor: number, a: Node): Node {
    return this.multiply(this.constant(factor), a);
  }

  plus(term: number, a: Node): Node {
    return this.add(this.constant(term), a);
  }

  negate(a: Node): Node {
    return this.times(-1, a);
  }

  /** 1 - a. */
  complement(a: Node): Node {
    return this.subtract(this.one, a);
  }

  square(a: Node): Node {
    return this.#squares.get(a) ?? this.multiply(a, a);
  }

  /** The root of what is never negative. Its even powers then need no root. */
  length(squared: Node): Node {
    const root = this.apply("sqrt", squared);
    this.#squares.set(root, squared);
    return root;
  }

  log(a: Node): Node {
    return this.apply("log", a);
  }

  exp(a: Node): Node {
    return this.apply("exp", a);
  }

  less(a: Node, b: Node): Node {
    return this.apply("less", a, b);
  }

  /** `condition` is 1 or 0. The branch that is not taken may be NaN. */
  select(condition: Node, yes: Node, no: Node): Node {
    if (condition === this.one || condition === this.zero) return condition === this.one ? yes : no;
    return this.add(this.gate(condition, yes), this.gate(this.complement(condition), no));
  }

  power(base: Node, exponent: Node): Node {
    const n = this.valueAt(exponent), step = this.nodes[base];
    const byProducts = n !== undefined && Number.isInteger(2 * n) && Math.abs(n) <= 64;
    if (!byProducts || typeof step === "number") return this.apply("power", base, exponent);
    const raised = (node: Node, to: number) => this.power(node, this.constant(to));
    if (n === 0 || n === 1) return n === 0 ? this.one : base;
    if (n < 0) return this.divide(this.one, raised(base, -n));
    if (n % 1) return this.multiply(this.apply("sqrt", base), raised(base, n - 0.5));
    return n % 2 ? this.multiply(base, raised(base, n - 1)) : raised(this.square(base), n / 2);
  }

  /** Constants go first, so that they become one. */
  sum(terms: Node[]): Node {
    const isConstant = (node: Node) => this.valueAt(node) !== undefined;
    return [...terms.filter(isConstant), ...terms.filter((node) => !isConstant(node))].reduce(
      (total, term) => this.add(total, term),
      this.zero,
    );
  }

  dot(a: Node[], b: Node[]): Node {
    return this.sum(a.map((node, i) => this.multiply(node, b[i])));
  }

  logSumExp(terms: Node[]): Node {
    if (terms.length === 1) return terms[0];
    const top = terms.reduce((a, b) => this.apply("peak", a, b), this.constant(-Number.MAX_VALUE));
    return this.add(top, this.log(this.sum(terms.map((x) => this.exp(this.subtract(x, top))))));
  }
}
