import assert from "node:assert/strict";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";
import { openTarget } from "../../src/sampling/targets/defined/open.ts";
import { drawNoise } from "../../src/sampling/targets/target.ts";
import { accepted, services } from "../support/app.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import {
  assertGradient,
  assertRefused,
  defined,
  energyAt,
  logZByGrid,
  modules,
} from "./defined_support.ts";
import { target as builtIn, trained, weightedMean } from "./support.ts";

const random = new Random(5), LOG_2_PI = Math.log(2 * Math.PI);
const ROWS = range(23).map(() => {
  const [x, z, noise] = random.normals(3);
  return {
    x: 3 + 2 * x,
    z,
    yes: +(x + noise > 0),
    count: random.integer(5),
    hours: 1 + random.uniform(),
    y: x + noise,
  };
});

Deno.test("a mixture has its closed form, a Z of one, and draws with its means", async () => {
  const means = [[0, 1], [4, -2]], covariances = [[[2, 1], [1, 1]], [[0.5, 0], [0, 3]]];
  const target = await defined({ kind: "mixture", means, covariances, weights: [1, 3] });
  const density = (Math.exp(-(1 - 2 + 2) / 2) + 3 * Math.exp(-(18 + 16 / 3) / 2) / Math.sqrt(1.5)) /
    8 / Math.PI;
  assertClose(energyAt(target, 1, 2), -Math.log(density), 1e-12);
  assertClose(logZByGrid(target, 16, 120), 0, 1e-8);
  assertGradient(target.evaluate, Float64Array.of(2, 0));
  const draws = target.draw(4000, random);
  assertClose(sum(draws.filter((_, at) => at % 2 === 0)) / 4000, 3, 0.04);
  await assertRefused(
    { kind: "mixture", means, covariances: [[[1, 2], [2, 1]]] },
    /positive definite/,
  );
  await assertRefused({ kind: "mixture", means, weights: [1, 2, 3] }, /3 items.* 2 components/);
});

Deno.test("named potentials give the benchmarks' energies, and a gas with no trap is refused", async () => {
  for (
    const [name, fields] of Object.entries({
      dw4: { count: 4, axes: 2, potential: "double-well" },
      lj13: { count: 13, potential: "lennard-jones", parameters: { depth: 2 }, trap: 1 },
    })
  ) {
    const target = await defined({ kind: "particles", ...fields }),
      points = drawNoise(target, 5, random).map((x) => 2 * x);
    const [own, due] = [target, builtIn(name)].map(({ evaluate }) => evaluate(points));
    assertClose(own.energies, due.energies, 1e-10, name);
    assertClose(own.gradients, due.gradients, 1e-9, name);
  }
  await assertRefused({ kind: "particles", count: 3, potential: "lennard-jones" }, /`trap`/);
  await assertRefused(
    { kind: "particles", count: 3, potential: "-1 / r^4", trap: 1 },
    /normalizable/,
  );
});

Deno.test("each regression is the formula of its likelihood and prior, with its gradient", async () => {
  const prior = "b ~ normal(0, 2); u = b[1] + b[2] * x + b[3] * z\n";
  for (
    const [fields, likelihood] of [
      [{ kind: "logistic", response: "yes" }, "yes ~ bernoulli(sigmoid(u))"],
      [{ kind: "probit", response: "yes" }, "yes ~ bernoulli(pnorm(u))"],
      [
        { kind: "poisson", response: "count", exposure: "hours" },
        "count ~ poisson(hours * exp(u))",
      ],
      [{ kind: "linear", response: "y", noise: 0.7 }, "y ~ normal(u, 0.7)"],
    ]
  ) {
    const own = await defined({
      ...fields,
      features: ["x", "z"],
      standardize: false,
      priorScale: 2,
      data: ROWS,
    });
    const due = await defined({ kind: "formula", logDensity: prior + likelihood, data: ROWS });
    const points = random.fillNormal(new Float64Array(15)).map((x) => x / 4);
    assertClose(own.evaluate(points).energies, due.evaluate(points).energies, 1e-9, fields.kind);
    assertGradient(own.evaluate, points.slice(0, 3), fields.kind);
  }
});

Deno.test("a linear model with unknown noise has the marginal likelihood of integrating its mean out", async () => {
  const y = ROWS.map((row) => row.y), n = y.length;
  const target = await defined({
    kind: "linear",
    response: "y",
    features: [],
    standardize: false,
    noiseScale: 2,
    data: ROWS,
  });
  const marginal = sum(
    range(4000).map((k) => {
      const sd = (k + 0.5) / 500, v = sd * sd, squares = (dot(y, y) - sum(y) ** 2 / (v + n)) / v;
      return Math.exp(
        -(squares + n * LOG_2_PI + (n - 1) * Math.log(v) + Math.log(v + n)) / 2 - sd / 2,
      ) / 2 / 500;
    }),
  );
  assertClose(logZByGrid(target, 3, 150), Math.log(marginal), 1e-7);
  assert.deepEqual(target.names, ["(Intercept)", "(Noise)"]);
});

Deno.test("a regression reads Excel's table like a clean one, and names what is wrong with another", async () => {
  const request = { kind: "logistic", response: "won" }, point = [0.1, -0.4, 0.3];
  const lines = ROWS.map(({ x, z, yes }) => [x, z > 0 ? "north" : "south", yes]);
  const clean = await defined(request, ["x,side,won", ...lines].join("\n"));
  const saved = lines.map(([x, side, won]) =>
    `${x};${side};${won ? "Yes" : "No"}`.replace(".", ",")
  );
  const excel = await defined(
    request,
    ["\ufeffResults", "", "x;side;Won", ...saved, ";;"].join("\r\n"),
  );
  assertClose(energyAt(excel, ...point), energyAt(clean, ...point), 1e-12);
  await assertRefused(
    { ...request, response: "one" },
    /"one".*won/,
    ["x,side,won", ...lines].join("\n"),
  );
  await assertRefused(request, /x.*line 3.*dropMissing/s, "x,won\n1,0\n,1\n3,1\n2,0");
  await assertRefused(
    { ...request, features: ["x"], categorical: ["side"] },
    /"side", which is not one of the `features`/,
    ["x,side,won", ...lines].join("\n"),
  );
  await assertRefused({ kind: "poisson", response: "y", data: ROWS }, /whole number/);
  assert.deepEqual((await defined(request, "x,won\n1.5,0\n2.1,0\n3.7,1\n4.2,1")).codes, [
    "separation",
  ]);
});

const COMMUTE = Deno.readTextFileSync(new URL("../../docs/examples/commute.csv", import.meta.url));

Deno.test("a choice model's energy is the fit's likelihood and a normal prior, under every covariance", async () => {
  const formula = "mode ~ cost + time | income", request = { kind: "choice", formula };
  const fit = await accepted("/v1/choice/fit", {
    data: COMMUTE,
    formula,
    covariance: "independent",
  });
  const target = await defined({ ...request, covariance: "independent" }, COMMUTE, services.models);
  const estimates = target.names.map((name) =>
    fit.coefficients.find((own) => own.name === name).estimate
  );
  const prior = target.stored.definition.coefficients.map(({ priorSd }, i) =>
    (estimates[i] / priorSd) ** 2 / 2 + Math.log(priorSd) + LOG_2_PI / 2
  );
  assertClose(energyAt(target.chart, ...estimates), sum(prior) - fit.logLikelihood, 1e-9);

  for (
    const fields of [{}, { covariance: "diagonal" }, { covariance: "factor" }, { random: ["cost"] }]
  ) {
    const { start, evaluate, chart } = await defined({ ...request, ...fields }, COMMUTE);
    const point = start.map((x) => x + 0.1 * random.normal()), user = chart.toUser(point);
    assertGradient(evaluate, point, JSON.stringify(fields), 1e-5);
    assertClose(chart.fromUser(user), point, 1e-10);
    assertClose(
      evaluate(point).energies[0] + chart.logJacobians(point).energies[0],
      energyAt(chart, ...user),
      1e-10,
    );
  }
});

Deno.test("a trained choice posterior has the marginal likelihood of quadrature", async () => {
  const data = COMMUTE.split("\n").slice(0, 61).join("\n");
  const request = {
    kind: "choice",
    formula: "mode ~ cost + time | 0",
    covariance: "independent",
    data,
  };
  const { ask } = await trained(request, { width: 8, updates: 100, tuning: 64 });
  const reply = await ask({ count: 2000 }),
    { logZ, logZStandardError, reliable } = reply.diagnostics;
  assert.ok(
    reliable &&
      Math.abs(logZ - logZByGrid(await defined(request), 1.5, 40)) < 4 * logZStandardError,
  );
  assert.deepEqual(reply.names, ["cost", "time"]);
  assert.ok(weightedMean(reply, ([cost]) => cost) < 0);
});

Deno.test("a stored target that lacks an array or a field, or is newer, is refused in words", async () => {
  for (
    const request of [
      { kind: "mixture", means: [[0], [3]] },
      { kind: "poisson", response: "count", features: ["x"], data: ROWS },
      { kind: "choice", formula: "mode ~ cost", data: COMMUTE },
      { kind: "formula", energy: "k * x^2", constants: { k: 2 } },
    ]
  ) {
    const { definition, arrays } = (await defined(request)).stored;
    for (const name of arrays.keys()) {
      const fewer = new Map([...arrays].filter(([own]) => own !== name));
      assert.throws(() => openTarget(modules, { definition, arrays: fewer }), InputError, name);
    }
    assert.throws(
      () => openTarget(modules, { definition: { ...definition, spread: null }, arrays }),
      /damaged/,
    );
    assert.throws(
      () => openTarget(modules, { definition: { ...definition, formatVersion: 2 }, arrays }),
      /newer/,
    );
  }
});
