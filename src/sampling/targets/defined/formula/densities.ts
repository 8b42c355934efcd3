/** Log densities, with every normalizing constant. Each is -Infinity outside its support. */
import type { Graph, Node } from "../../graph/graph.ts";

export interface Scalar {
  /** The names of its arguments, for messages. */
  takes: string;
  make(g: Graph, ...args: Node[]): Node;
}

const LOG_ROOT_2_PI = Math.log(2 * Math.PI) / 2;

const lgamma = (g: Graph, x: Node) => g.apply("lgamma", x);
const logFactorial = (g: Graph, n: Node) => lgamma(g, g.plus(1, n));
/** x log y, which is zero where x is. */
const xLogY = (g: Graph, x: Node, y: Node) => g.gate(x, g.log(y));

export function logBeta(g: Graph, a: Node, b: Node): Node {
  return g.subtract(g.add(lgamma(g, a), lgamma(g, b)), lgamma(g, g.add(a, b)));
}

export function logChoose(g: Graph, n: Node, k: Node): Node {
  const ways = g.add(logFactorial(g, k), logFactorial(g, g.subtract(n, k)));
  return g.subtract(logFactorial(g, n), ways);
}

function unless(g: Graph, outside: Node, density: Node): Node {
  return g.select(outside, g.constant(-Infinity), density);
}

function fromZero(g: Graph, x: Node, density: Node): Node {
  return unless(g, g.less(x, g.zero), density);
}

function between(g: Graph, x: Node, low: Node, high: Node, density: Node): Node {
  return unless(g, g.apply("max", g.less(x, low), g.less(high, x)), density);
}

/** From the density of a standardized value, less `constant`. */
function shifted(constant: number, standard: (g: Graph, z: Node) => Node): Scalar["make"] {
  return (g, x, location, scale) => {
    const z = g.multiply(g.subtract(x, location), g.divide(g.one, scale));
    return g.subtract(standard(g, z), g.plus(constant, g.log(scale)));
  };
}

export const normal = shifted(LOG_ROOT_2_PI, (g, z) => g.times(-0.5, g.square(z)));
const cauchy = shifted(Math.log(Math.PI), (g, z) => g.negate(g.apply("log1p", g.square(z))));

function student(g: Graph, x: Node, df: Node, location: Node, scale: Node): Node {
  const tail = (g: Graph, z: Node) =>
    g.multiply(g.times(-0.5, g.plus(1, df)), g.apply("log1p", g.divide(g.square(z), df)));
  const constant = g.add(logBeta(g, g.times(0.5, df), g.constant(0.5)), g.times(0.5, g.log(df)));
  return g.subtract(shifted(0, tail)(g, x, location, scale), constant);
}

function half(whole: Scalar["make"]): Scalar {
  return {
    takes: "x, scale",
    make: (g, x, scale) => fromZero(g, x, g.plus(Math.LN2, whole(g, x, g.zero, scale))),
  };
}

/** The gamma's and the inverse gamma's. */
function gammaLike(g: Graph, x: Node, shape: Node, rate: Node, power: Node, decay: Node): Node {
  const constant = g.subtract(g.multiply(shape, g.log(rate)), lgamma(g, shape));
  return fromZero(g, x, g.add(constant, g.subtract(xLogY(g, power, x), decay)));
}

/** From the logs of the chances of success and failure. */
function trials(logs: (g: Graph, x: Node) => Node[], takes: string): [Scalar, Scalar] {
  const make = (g: Graph, k: Node, n: Node, x: Node) => {
    const [success, failure] = logs(g, x);
    const sequence = g.add(g.gate(k, success), g.gate(g.subtract(n, k), failure));
    return between(g, k, g.zero, n, g.add(logChoose(g, n, k), sequence));
  };
  return [
    { takes: `k, n, ${takes}`, make },
    { takes: `k, ${takes}`, make: (g, k, x) => make(g, k, g.one, x) },
  ];
}

const [binomial, bernoulli] = trials((g, p) => [g.log(p), g.apply("log1p", g.negate(p))], "p");
const [binomialLogit, bernoulliLogit] = trials((g, x) => {
  const failure = g.negate(g.apply("softplus", x));
  return [g.add(x, failure), failure];
}, "logit");

function poisson(g: Graph, k: Node, rate: Node, logRate: Node): Node {
  return fromZero(g, k, g.subtract(g.gate(k, logRate), g.add(rate, logFactorial(g, k))));
}

export const DENSITIES = new Map(Object.entries<Scalar>({
  normal: { takes: "x, mean, sd", make: normal },
  student_t: { takes: "x, df, location, scale", make: student },
  cauchy: { takes: "x, location, scale", make: cauchy },
  laplace: {
    takes: "x, location, scale",
    make: shifted(Math.LN2, (g, z) => g.negate(g.apply("abs", z))),
  },
  half_normal: half(normal),
  half_cauchy: half(cauchy),
  lognormal: {
    takes: "x, meanlog, sdlog",
    make: (g, x, mean, sd) =>
      g.select(
        g.less(g.zero, x),
        g.subtract(normal(g, g.log(x), mean, sd), g.log(x)),
        g.constant(-Infinity),
      ),
  },
  exponential: {
    takes: "x, rate",
    make: (g, x, rate) => fromZero(g, x, g.subtract(g.log(rate), g.multiply(rate, x))),
  },
  gamma: {
    takes: "x, shape, rate",
    make: (g, x, shape, rate) =>
      gammaLike(g, x, shape, rate, g.plus(-1, shape), g.multiply(rate, x)),
  },
  inv_gamma: {
    takes: "x, shape, scale",
    make: (g, x, shape, scale) =>
      gammaLike(g, x, shape, scale, g.negate(g.plus(1, shape)), g.divide(scale, x)),
  },
  weibull: {
    takes: "x, shape, scale",
    make(g, x, shape, scale) {
      const z = g.divide(x, scale), rise = xLogY(g, g.plus(-1, shape), z);
      return fromZero(
        g,
        x,
        g.subtract(g.add(g.log(g.divide(shape, scale)), rise), g.power(z, shape)),
      );
    },
  },
  beta: {
    takes: "x, a, b",
    make(g, x, a, b) {
      const kernel = g.add(xLogY(g, g.plus(-1, a), x), xLogY(g, g.plus(-1, b), g.complement(x)));
      return between(g, x, g.zero, g.one, g.subtract(kernel, logBeta(g, a, b)));
    },
  },
  uniform: {
    takes: "x, low, high",
    make: (g, x, low, high) => between(g, x, low, high, g.negate(g.log(g.subtract(high, low)))),
  },
  bernoulli,
  bernoulli_logit: bernoulliLogit,
  binomial,
  binomial_logit: binomialLogit,
  poisson: { takes: "k, rate", make: (g, k, rate) => poisson(g, k, rate, g.log(rate)) },
  poisson_log: { takes: "k, log_rate", make: (g, k, x) => poisson(g, k, g.exp(x), x) },
  neg_binomial: {
    takes: "k, mean, size",
    make(g, k, mean, size) {
      const total = g.add(mean, size),
        ways = g.subtract(lgamma(g, g.add(k, size)), g.add(lgamma(g, size), logFactorial(g, k)));
      const misses = xLogY(g, size, g.divide(size, total));
      return fromZero(g, k, g.sum([ways, misses, xLogY(g, k, g.divide(mean, total))]));
    },
  },
}));
