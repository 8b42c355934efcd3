import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";
import { DENSITIES } from "../../src/sampling/targets/defined/formula/densities.ts";
import { defineFormula } from "../../src/sampling/targets/defined/formula/define.ts";
import { openFormula } from "../../src/sampling/targets/defined/formula/open.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import {
  assertGradient,
  assertRefused,
  defined,
  energyAt,
  logZByGrid,
  modules,
} from "./defined_support.ts";

const formula = (fields) => ({ kind: "formula", ...fields });
/** With no check that it can be normalized. */
const unchecked = (fields) => openFormula(modules.energy, defineFormula(formula(fields)).stored);

Deno.test("random formulas have JavaScript's values, and the gradients of their finite differences", () => {
  const UNARY = {
    sin: Math.sin,
    cos: Math.cos,
    atan: Math.atan,
    tanh: Math.tanh,
    square: (x) => x * x,
    sigmoid: (x) => 1 / (1 + Math.exp(-x)),
    softplus: (x) => Math.log1p(Math.exp(x)),
  };
  const POSITIVE = {
    log: Math.log,
    sqrt: Math.sqrt,
    log1p: Math.log1p,
    log10: Math.log10,
    sinh: Math.sinh,
    expm1: Math.expm1,
  };
  const BINARY = { "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b };
  const grown = (random, depth, at) => {
    const pick = (table) => Object.entries(table)[random.integer(Object.keys(table).length)];
    if (depth === 0) return pick({ ...at, 0.75: 0.75 });
    const [[a, x], [b, y]] = range(2).map(() => grown(random, depth - 1, at));
    const [[name, unary], [other, positive], [sign, binary]] = [UNARY, POSITIVE, BINARY].map(pick);
    return [
      [`${name}(${a})`, unary(x)],
      [`${other}(2 + sin(${a}))`, positive(2 + Math.sin(x))],
      [`(${a} ${sign} ${b})`, binary(x, y)],
      [`(${a} / (2 + cos(${b})))`, x / (2 + Math.cos(y))],
      [`((2 + tanh(${a})) ^ sin(${b}))`, (2 + Math.tanh(x)) ** Math.sin(y)],
      [`logsumexp(${a}, ${b})`, Math.log(Math.exp(x) + Math.exp(y))],
    ][random.integer(6)];
  };
  for (const seed of range(60)) {
    const random = new Random(seed), point = Float64Array.from(random.normals(2));
    const [energy, value] = grown(random, 4, { x: point[0], y: point[1] });
    const target = unchecked({ energy, variables: ["x", "y"] });
    assertClose(energyAt(target, ...point), value, 1e-11, energy);
    assertGradient(target.evaluate, point, energy, 1e-5);
  }
});

Deno.test("operators bind as in R, and vectors count from 1", () => {
  for (
    const [energy, value] of Object.entries({
      "-b[1]^2": -4,
      "2^-b[1]": 0.25,
      "b[1]**b[2]^2": 512,
      "1 - b[1] - b[2]": -4,
      "12 / b[1] * b[2]": 18,
      "sum(b[2:3] * c(1, 10))": 53,
      "sum(diff(b)) + max(b) + min(b[1], 7)": 10,
      "cumsum(b)[3] + prod(b)": 40,
      "a = b - mean(b); dot(a, a)": 14 / 3,
      "ifelse(b[1] < 1 | b[2] == 3, norm(b[1:2])^2, 0)": 13,
      "sum(dot(m, b))": 7,
    })
  ) {
    const constants = { m: [[1, 0, 0], [0, 0, 1]] };
    assertClose(
      energyAt(unchecked({ energy, variables: ["b[3]"], constants }), 2, 3, 5),
      value,
      1e-13,
      energy,
    );
  }
});

const CONTINUOUS = {
  "normal(1, 2)": [null, null],
  "student_t(5, 1, 0.5)": [null, null],
  "cauchy(0, 0.001)": [0, null, 0.5],
  "laplace(0, 2)": [0, null, 0.5],
  "half_normal(3)": [0, null],
  "half_cauchy(2)": [0, null],
  "lognormal(1, 0.5)": [0, null],
  "exponential(2)": [0, null],
  "gamma(2.5, 3)": [0, null],
  "inv_gamma(3, 2)": [0, null],
  "weibull(1.5, 2)": [0, null],
  "beta(2, 0.9)": [0, 1],
  "uniform(-1, 4)": [-1, 4],
};
const DISCRETE = [
  "bernoulli(p)",
  "bernoulli_logit(p)",
  "binomial(7, p)",
  "binomial_logit(7, p)",
  "poisson(p)",
  "poisson_log(p)",
  "neg_binomial(p, 2.5)",
];

Deno.test("every distribution sums to one, through its bounds' change of variables", async () => {
  const names = [...Object.keys(CONTINUOUS), ...DISCRETE].map((text) => text.split("(")[0]);
  assert.deepEqual(new Set(names), new Set(DENSITIES.keys()));
  for (const [text, [lower, upper, mass = 1]] of Object.entries(CONTINUOUS)) {
    const target = await defined(
      formula({ logDensity: `x ~ ${text}`, bounds: { x: [lower, upper] } }),
    );
    assertClose(logZByGrid(target, 25, 2000), Math.log(mass), 1e-5, text);
    assertGradient(target.evaluate, Float64Array.of(0.3), text);
  }
  for (const text of DISCRETE) {
    const target = unchecked({ logDensity: `k ~ ${text}`, variables: ["k", "p"] });
    assertClose(sum(range(60).map((k) => Math.exp(-energyAt(target, k, 0.4)))), 1, 1e-10, text);
  }
});

Deno.test("a model of a table skips missing values, and has its conjugate marginal likelihood", async () => {
  const target = await defined(
    formula({ logDensity: "m ~ normal(0, 1)\ny ~ normal(m, 1)" }),
    "id;y\r\n1;0,5\r\n2;\r\n3;1,5\r\n",
  );
  // y is normal with covariance [[2, 1], [1, 2]].
  const squares = (2 * 0.25 + 2 * 2.25 - 2 * 0.75) / 3;
  assertClose(
    logZByGrid(target, 8, 200),
    -squares / 2 - Math.log(2 * Math.PI * Math.sqrt(3)),
    1e-9,
  );
  assert.deepEqual([target.names, target.codes], [["m"], ["inferred_variables"]]);
});

Deno.test("a slip in a formula is refused with its place and its remedy", async () => {
  for (
    const [energy, pattern] of Object.entries({
      "x^2 + * y": /character 7/,
      "x^2 +\n(y - 1": /line 2/,
      "2x + 1": /product needs its \*/,
      "ln(x)": /Did you mean log\?/,
      "x[4]": /one is 4|subscripts/,
      "x ~ normal(0, 1)": /`logDensity`/,
      "sqrt(x, y)": /sqrt\(x\)/,
      "xx^2": /Did you mean x\?|no such name/,
      "Deno.exit(1)": /no function/,
      "constructor(x)": /no function/,
      "c(x, y)^2": /sum\(\)/,
      "sum(1:1e9) + x": /limit/,
    })
  ) await assertRefused(formula({ energy, variables: ["x", "y"] }), pattern);
});

Deno.test("an energy that is not finite, or has no finite Z, is named before training", async () => {
  for (
    const [energy, pattern, bounds] of [
      ["-x^2", /unbounded below|grows/],
      ["x^2 + 0 * y", /normalizable.* y /],
      ["(x - y)^2", /normalizable.*following/],
      ["log(1 + abs(x))", /too slowly/],
      ["log(1 + x^2 + y^2)", /too slowly/],
      ["-beta(p, 1, 0.05)", /cannot tell p from 1/, { p: [0, 1] }],
      ["-gamma(s, 0.001, 0.001)", /cannot tell s from 0/, { s: [0, null] }],
      ["y = c(1, 2, 3); a^2 + b^2 + s - sum(normal(y, a + b * y, s))", /pole/, { s: [0, null] }],
      ["log(x) + x", /pole/, { x: [0, null] }],
      ["x - log(x)", /NaN.*below x = 0.*bounds/],
      ["log(-1 - x^2)", /not finite at any point/],
    ]
  ) await assertRefused(formula({ energy, bounds }), pattern);
});

Deno.test("hard but proper densities pass: a funnel, heavy tails, and scales far from one", async () => {
  for (
    const logDensity of [
      "v ~ normal(0, 3); x[1:5] ~ normal(0, exp(v / 2))",
      "x ~ cauchy(0, 1); y ~ student_t(1.5, x, 1)",
      "x ~ normal(1e6, 1e-2); y ~ normal(-3e-5, 1e-7)",
      "-1.5 * log(1 + x^2 + y^2)",
      "-100 * (y - x^2)^2 - (1 - x)^2",
    ]
  ) {
    const { evaluate, start } = await defined(formula({ logDensity }));
    assert.ok(Number.isFinite(evaluate(start).energies[0]), logDensity);
  }
});

Deno.test("a centred hierarchical model passes, with a warning of its funnel", async () => {
  for (const centre of [0, 1000]) {
    const { codes } = await defined(formula({
      logDensity:
        `mu ~ normal(${centre}, 5); t[1:8] ~ normal(mu, tau); y ~ normal(t[1:8], 12); tau ~ half_cauchy(5)`,
      constants: { y: [28, 8, -3, 7, -1, 1, 18, 12].map((y) => centre + y) },
      bounds: { tau: [0, null] },
    }));
    assert.ok(codes.includes("funnel"));
  }
});

Deno.test("any string of a formula's words is a target, or is refused in words", async () => {
  const words =
    "x y b[2] 1 0 2.5 1e308 + - * / ^ ( ) [ ] , ; : ~ = < ! sum( log( c( normal( ifelse( dot( \n ` ' __proto__"
      .split(" ");
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 9 }),
      async (parts) => {
        const found = await defined(formula({ logDensity: parts.join(" ") })).catch((error) =>
          error
        );
        assert.ok(found instanceof InputError || found.size > 0, found.stack);
      },
    ),
    { seed: 1, numRuns: 1500 },
  );
});
