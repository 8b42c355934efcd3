/** Reverse-mode differentiation, which adds the gradient's own steps to the graph. */
import type { Graph, Node, Step } from "./graph.ts";

/** The derivative of `result` in its step's first operand, or else in its second. */
function partial(g: Graph, { operation, a, b }: Step, result: Node, first: boolean): Node {
  switch (operation) {
    case "add":
      return g.one;
    case "subtract":
      return g.constant(first ? 1 : -1);
    case "multiply":
    case "gate":
      return first ? b : a;
    case "divide":
      return g.multiply(first ? g.one : g.negate(result), g.divide(g.one, b));
    case "max":
      return first ? g.complement(g.less(a, b)) : g.less(a, b);
    case "power":
      return first ? g.multiply(b, g.power(a, g.plus(-1, b))) : g.gate(result, g.log(a));
    case "abs":
      return g.subtract(g.less(g.zero, a), g.less(a, g.zero));
    case "sqrt":
      return g.divide(g.constant(0.5), result);
    case "exp":
      return result;
    case "expm1":
      return g.exp(a);
    case "log":
      return g.divide(g.one, a);
    case "log1p":
      return g.divide(g.one, g.plus(1, a));
    case "softplus":
      return g.apply("logistic", a);
    case "logistic":
      return g.multiply(result, g.complement(result));
    case "logCdf":
      return g.apply("hazard", a);
    case "sin":
      return g.apply("cos", a);
    case "cos":
      return g.negate(g.apply("sin", a));
    case "tanh":
      return g.complement(g.square(result));
    case "atan":
      return g.divide(g.one, g.plus(1, g.square(a)));
    case "lgamma":
      return g.apply("digamma", a);
    // Steps and held values, and the two that only gradients have.
    case "less":
    case "equal":
    case "peak":
    case "hazard":
    case "digamma":
      return g.zero;
  }
}

const BINARY = new Set(["add", "subtract", "multiply", "gate", "divide", "max", "power"]);

/** Of `root`, in each input. Gates keep a branch that is not taken from spoiling it with NaN. */
export function gradientOf(g: Graph, root: Node): Node[] {
  g.seal();
  const slopes = new Int32Array(g.nodes.length).fill(g.zero);
  slopes[root] = g.one;
  for (let node = root; node >= g.inputs.length; node--) {
    const step = g.nodes[node], slope = slopes[node];
    if (typeof step !== "object" || slope === g.zero) continue;
    const { operation, a, b } = step;
    if (operation === "multiply" && a === b) {
      slopes[a] = g.add(slopes[a], g.gate(g.add(slope, slope), a));
      continue;
    }
    (BINARY.has(operation) ? [a, b] : [a]).forEach((operand, side) => {
      if (g.valueAt(operand) !== undefined) return;
      const rate = partial(g, step, node, side === 0), sum = slopes[operand];
      slopes[operand] = g.valueAt(rate) === -1
        ? g.subtract(sum, slope)
        : g.add(sum, g.gate(slope, rate));
    });
  }
  return g.inputs.map((input) => slopes[input]);
}
