/** What a formula may call. */
import type { Graph, Node } from "../../graph/graph.ts";
import type { Operation } from "../../graph/operations.ts";
import { DENSITIES, logBeta, logChoose, type Scalar } from "./densities.ts";

const unary = (make: (g: Graph, x: Node) => Node): Scalar => ({ takes: "x", make });
const binary = (make: (g: Graph, x: Node, y: Node) => Node): Scalar => ({ takes: "x, y", make });
const primitive = (operation: Operation) => unary((g, x) => g.apply(operation, x));

const isZero = (g: Graph, x: Node) => g.apply("equal", x, g.zero);
const isTrue = (g: Graph, x: Node) => g.complement(isZero(g, x));
const max = (g: Graph, x: Node, y: Node) => g.apply("max", x, y);
const min = (g: Graph, x: Node, y: Node) => g.negate(max(g, g.negate(x), g.negate(y)));

/** Each acts on every element, and repeats an argument that is a single number. */
export const ELEMENTWISE = new Map([
  ...Object.entries<Scalar>({
    "+": binary((g, x, y) => g.add(x, y)),
    "-": binary((g, x, y) => g.subtract(x, y)),
    "*": binary((g, x, y) => g.multiply(x, y)),
    "/": binary((g, x, y) => g.divide(x, y)),
    "^": binary((g, x, y) => g.power(x, y)),
    "<": binary((g, x, y) => g.less(x, y)),
    ">": binary((g, x, y) => g.less(y, x)),
    "<=": binary((g, x, y) => g.complement(g.less(y, x))),
    ">=": binary((g, x, y) => g.complement(g.less(x, y))),
    "==": binary((g, x, y) => g.apply("equal", x, y)),
    "!=": binary((g, x, y) => g.complement(g.apply("equal", x, y))),
    "&": binary((g, x, y) => g.gate(isTrue(g, x), isTrue(g, y))),
    "|": binary((g, x, y) => g.complement(g.gate(isZero(g, x), isZero(g, y)))),
    "!": unary(isZero),
    negate: unary((g, x) => g.negate(x)),
    pow: binary((g, x, y) => g.power(x, y)),
    abs: primitive("abs"),
    sqrt: primitive("sqrt"),
    square: unary((g, x) => g.square(x)),
    exp: primitive("exp"),
    expm1: primitive("expm1"),
    log: primitive("log"),
    log1p: primitive("log1p"),
    log2: unary((g, x) => g.times(Math.LOG2E, g.log(x))),
    log10: unary((g, x) => g.times(Math.LOG10E, g.log(x))),
    sin: primitive("sin"),
    cos: primitive("cos"),
    tan: unary((g, x) => g.divide(g.apply("sin", x), g.apply("cos", x))),
    atan: primitive("atan"),
    sinh: unary((g, x) =>
      g.times(0.5, g.subtract(g.apply("expm1", x), g.apply("expm1", g.negate(x))))
    ),
    cosh: unary((g, x) => g.times(0.5, g.add(g.exp(x), g.exp(g.negate(x))))),
    tanh: primitive("tanh"),
    softplus: primitive("softplus"),
    sigmoid: primitive("logistic"),
    logit: unary((g, x) => g.subtract(g.log(x), g.apply("log1p", g.negate(x)))),
    pnorm: unary((g, x) => g.exp(g.apply("logCdf", x))),
    log_pnorm: primitive("logCdf"),
    lgamma: primitive("lgamma"),
    lbeta: binary(logBeta),
    lchoose: binary(logChoose),
    is_missing: unary((g, x) => x === g.missing ? g.one : g.zero),
    ifelse: {
      takes: "condition, yes, no",
      make: (g, condition, yes, no) => g.select(isTrue(g, condition), yes, no),
    },
  }),
  ...DENSITIES,
]);

type OnVector = (g: Graph, x: Node[]) => Node[];

/** Of one vector, each reduces it to a number. Of several, each acts across them, by element. */
export const REDUCTIONS = new Map(Object.entries<(g: Graph, x: Node[]) => Node>({
  max: (g, x) => x.reduce((a, b) => max(g, a, b)),
  min: (g, x) => x.reduce((a, b) => min(g, a, b)),
  logsumexp: (g, x) => g.logSumExp(x),
}));

export const ON_VECTORS = new Map(Object.entries<OnVector>({
  sum: (g, x) => [g.sum(x)],
  mean: (g, x) => [g.times(1 / x.length, g.sum(x))],
  prod: (g, x) => [x.reduce((a, b) => g.multiply(a, b))],
  norm: (g, x) => [g.apply("sqrt", g.dot(x, x))],
  length: (g, x) => [g.constant(x.length)],
  diff: (g, x) => x.slice(1).map((next, i) => g.subtract(next, x[i])),
  cumsum(g, x) {
    let total = g.zero;
    return x.map((term) => total = g.add(total, term));
  },
}));

export const FUNCTION_NAMES = [...ELEMENTWISE.keys(), ...REDUCTIONS.keys(), ...ON_VECTORS.keys()]
  .filter((name) => /^\w/.test(name) && name !== "negate").concat("c", "dot");

/** Ours, for the names that other languages have. They are only suggested: arguments may differ. */
export const OTHER_NAMES = new Map(Object.entries({
  ln: "log",
  dnorm: "normal",
  dt: "student_t",
  dexp: "exponential",
  dbinom: "binomial",
  dpois: "poisson",
  dunif: "uniform",
  dlnorm: "lognormal",
  N: "normal",
  Phi: "pnorm",
  plogis: "sigmoid",
  expit: "sigmoid",
  inv_logit: "sigmoid",
  logistic: "sigmoid",
  gammaln: "lgamma",
  if: "ifelse",
  where: "ifelse",
  "is.na": "is_missing",
}));
