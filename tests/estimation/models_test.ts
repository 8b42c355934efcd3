/** That each kind of model is fitted to its maximum, with the right standard errors. */
import assert from "node:assert/strict";
import { logLikelihood, warningCodes } from "../support/app.ts";
import { assertClose, matrix, range, sum } from "../support/numbers.ts";
import { hasR, run } from "../support/processes.ts";
import { logPhi } from "../support/quadrature.ts";
import { assertRecovers, errors, estimates, fit, LONG, named, simulateLong } from "./support.ts";

const SPEC = { ...LONG, formula: "choice ~ cost + time | income" },
  GENERIC = { ...LONG, formula: "choice ~ cost + time | 0" };
const DATA = simulateLong(400, { shared: 0.6 });

Deno.test("two alternatives give R's glm, with its standard errors", {
  ignore: !await hasR("jsonlite", "sandwich"),
}, async () => {
  const data = simulateLong(300, { K: 2 }).map((row) => ({
    ...row,
    group: row.id % 25,
    weight: 1 + row.id % 3,
  }));
  const script =
    `d <- jsonlite::fromJSON(file("stdin")); a <- d[d$mode == "bus", ]; b <- d[d$mode == "car", ]
    out <- lapply(c("probit", "logit"), function(link) {
      m <- glm(b$choice ~ I(b$cost - a$cost) + I(b$time - a$time) + b$income, binomial(link), control = list(epsilon = 1e-14))
      w <- update(m, weights = b$weight)
      se <- function(v) sqrt(diag(v))
      list(coef = coef(m), scores = c(logLik(m), AIC(m), BIC(m)), opg = se(sandwich::vcovOPG(m)), weighted = coef(w),
        hessian = se(vcov(m)), sandwich = se(sandwich::sandwich(m)), cluster = se(sandwich::vcovCL(m, b$group, type = "HC0")),
        p = summary(m)$coefficients[, 4])
    })
    cat(jsonlite::toJSON(out, digits = NA))`;
  const { stdout, stderr } = await run("Rscript", ["-e", script], { input: JSON.stringify(data) });
  assert.ok(stdout, stderr);
  for (const [i, family] of ["probit", "logit"].entries()) {
    const theirs = JSON.parse(stdout)[i],
      ours = (options) => fit(data, { ...SPEC, family, ...options }),
      reply = await ours();
    assertClose(estimates(reply), theirs.coef, 3e-4);
    assertClose([reply.logLikelihood, reply.aic, reply.bic], theirs.scores, 1e-7);
    assertClose(estimates(await ours({ weights: "weight" })), theirs.weighted, 3e-4);
    // For a probit, glm's information is the expected one, which is not the Hessian.
    for (const kind of family === "logit" ? ["opg", "hessian", "sandwich", "cluster"] : ["opg"]) {
      assertClose(
        errors(await ours(kind === "cluster" ? { cluster: "group" } : { standardErrors: kind })),
        theirs[kind],
        1e-4,
        kind,
      );
    }
    if (family === "logit") {
      assertClose(
        reply.coefficients.map(({ pValue }, c) => pValue / theirs.p[c]),
        [1, 1, 1, 1],
        1e-2,
      );
    }
  }
});

Deno.test("the Hessian's errors are those of the likelihood route's own curvature", async () => {
  const reply = await fit(DATA, GENERIC), point = estimates(reply), h = 1e-3;
  const cases = Object.values(Object.groupBy(DATA, ({ id }) => id));
  const at = async ([cost, time, covariance, variance]) =>
    (await logLikelihood({
      utilities: cases.map((rows) => rows.map((row) => cost * row.cost + time * row.time)),
      covariance: [[0, 0, 0], [0, 1, covariance], [0, covariance, variance]],
      chosen: cases.map((rows) => rows.findIndex(({ choice }) => choice)),
    })).logLikelihood;
  assertClose(await at(point), reply.logLikelihood, 1e-7);
  // A column of vcov times the Hessian is minus a unit vector, so the curvature along it is known.
  for (const [c, column] of reply.vcov.entries()) {
    const along = (step) => at(point.map((x, i) => x + step * column[i] / column[c]));
    const [ahead, here, behind] = [await along(h), await at(point), await along(-h)];
    assertClose(-(ahead - 2 * here + behind) / h ** 2 * column[c], 1, 2e-3);
    assertClose((ahead - behind) / (2 * h) * Math.sqrt(column[c]), 0, 3e-3);
  }
});

Deno.test("each covariance structure recovers its truth, and a wider one fits better", async () => {
  const data = simulateLong(2500, { K: 4, seed: 2 }), replies = {};
  const truths = {
    independent: {},
    diagonal: { "var(bus)": 0.5, "var(rail)": 0.5, "var(tram)": 0.5 },
    full: { "cov(car,rail)": 0.5, "var(rail)": 1, "cov(rail,tram)": 0.5 },
  };
  for (const [covariance, truth] of Object.entries(truths)) {
    assertRecovers(replies[covariance] = await fit(data, { ...GENERIC, covariance }), {
      cost: -1,
      time: 0.5,
      ...truth,
    });
  }
  const [narrow, middle, wide] = Object.values(replies).map((reply) => reply.logLikelihood);
  assert.ok(narrow < middle && middle < wide && wide < narrow + 10);
});

Deno.test("with three alternatives, the full, factor and diagonal structures are one model", async () => {
  const data = simulateLong(600), full = await fit(data, GENERIC);
  for (const covariance of ["factor", "diagonal"]) {
    const reply = await fit(data, { ...GENERIC, covariance });
    assertClose(reply.logLikelihood, full.logLikelihood, 1e-8);
    assertClose([reply.errorCovariance.covariance, errors(reply).slice(0, 2)], [
      full.errorCovariance.covariance,
      errors(full).slice(0, 2),
    ], 1e-3);
  }
});

Deno.test("the base and the scale change the coefficients, and not the fit", async () => {
  const plain = await fit(DATA, SPEC),
    moved = await fit(DATA, { ...SPEC, base: "RAIL" }),
    scaled = await fit(DATA, { ...SPEC, firstVariance: 4 });
  assertClose(
    [moved.logLikelihood, scaled.logLikelihood],
    Array(2).fill(plain.logLikelihood),
    1e-8,
  );
  assertClose(named(scaled, "cost").estimate / named(plain, "cost").estimate, 2, 1e-3);
  assert.deepEqual([moved.errorCovariance.alternatives, scaled.errorCovariance.covariance[0][0]], [[
    "bus",
    "car",
  ], 4]);
});

Deno.test("a fixed parameter stays put, and fixing one at its estimate loses nothing", async () => {
  const free = await fit(DATA, SPEC);
  for (const name of ["cost", "cov(car,rail)", "var(rail)"]) {
    const { estimate, standardError } = named(free, name),
      held = (value) => fit(DATA, { ...SPEC, fixed: { [name.toUpperCase()]: value } });
    const [same, off] = [await held(estimate), await held(estimate + 0.2 * standardError)];
    assertClose(same.logLikelihood, free.logLikelihood, 1e-8);
    assertClose(same.aic, free.aic - 2, 1e-7);
    assertClose(free.logLikelihood - off.logLikelihood, 0.02, 3e-3, name);
    assert.deepEqual(named(same, name), {
      name,
      kind: named(free, name).kind,
      fixed: true,
      estimate,
      standardError: null,
      z: null,
      pValue: null,
    });
  }
  const all = await fit(DATA, {
    ...GENERIC,
    fixed: { cost: 0, time: 0, "cov(rail, car)": 0.5, "var(rail)": 1 },
  });
  assertClose(all.logLikelihood, -400 * Math.log(3), 1e-7);
});

Deno.test("a prior combines with the data by their precisions", async () => {
  for (const options of [{ family: "logit" }, { standardErrors: "opg" }]) {
    const plain = await fit(DATA, { ...GENERIC, ...options }),
      { estimate, standardError: sd } = named(plain, "time");
    const reply = await fit(DATA, {
        ...GENERIC,
        ...options,
        priors: { time: { mean: estimate + 0.2 * sd, sd } },
      }),
      pulled = named(reply, "time");
    assertClose(
      [(pulled.estimate - estimate) / sd, pulled.standardError / sd],
      [0.1, Math.SQRT1_2],
      1e-2,
    );
    assertClose(plain.logLikelihood - reply.logLikelihood, 0.005, 1e-3);
  }
});

Deno.test("fixed covariances far from independence still have a start", async () => {
  const reply = await fit(simulateLong(100, { K: 4 }), {
    ...GENERIC,
    fixed: { "cov(rail,tram)": -0.9, "var(tram)": 1 },
  });
  assertClose(reply.errorCovariance.covariance[2].slice(1), [-0.9, 1], 1e-7);
});

Deno.test("a random coefficient is recovered, and with two alternatives has its closed form", async () => {
  const data = simulateLong(4000, { K: 2, costSpread: 0.8, seed: 3 });
  const reply = await fit(data, { ...GENERIC, random: "cost" }),
    [cost, time, spread] = estimates(reply);
  assertRecovers(reply, { cost: -1, time: 0.5, "sd(cost)": 0.8 });
  const terms = range(4000).map((i) => {
    const [won, lost] = data[2 * i].choice
        ? [data[2 * i], data[2 * i + 1]]
        : [data[2 * i + 1], data[2 * i]],
      gap = won.cost - lost.cost;
    return logPhi((cost * gap + time * (won.time - lost.time)) / Math.hypot(1, spread * gap));
  });
  assertClose(reply.logLikelihood, sum(terms), 1e-10);
  const wider = await fit(data, { ...GENERIC, random: ["cost", "time"], randomCorrelated: true });
  assert.ok(wider.logLikelihood > reply.logLikelihood - 1e-3 && named(wider, "cor(cost,time)"));
});

Deno.test("rankings recover the truth more precisely than choices, in whole or in part", async () => {
  const data = simulateLong(700, { K: 4, shared: 0.6, seed: 4 }),
    ranked = { ...LONG, formula: "rank ~ cost + time | income", ranked: true };
  const upTo = (depth, rest) =>
    data.map((row) => ({ ...row, rank: row.rank <= depth ? row.rank : rest }));
  const [whole, part, choices] = [
    await fit(data, ranked),
    await fit(upTo(2, null), ranked),
    await fit(data, SPEC),
  ];
  for (const reply of [whole, part]) {
    assertRecovers(reply, { cost: -1, time: 0.5, "income:car": 0.3, "var(rail)": 0.4 });
  }
  assert.ok(named(whole, "time").standardError < named(part, "time").standardError);
  assertClose((await fit(upTo(1, 9), ranked)).logLikelihood, choices.logLikelihood, 1e-8);
  assert.deepEqual(
    warningCodes(await fit(data, { ...ranked, ranked: undefined, covariance: "independent" })),
    ["assumed_ranks"],
  );
});

Deno.test("with nothing to go on, every ranking is equally likely, in either family", async () => {
  const spec = { ...LONG, formula: "rank ~ cost | 0", ranked: true, fixed: { cost: 0 } },
    data = simulateLong(20, { K: 4 });
  for (const options of [{ covariance: "independent" }, { family: "logit" }]) {
    assertClose(
      (await fit(data, { ...spec, ...options })).logLikelihood,
      -20 * Math.log(24),
      1e-10,
    );
  }
});

Deno.test("whole weights count as repeated cases, and other weights have no scale", async () => {
  const weighted = DATA.map((row) => ({
    ...row,
    count: row.id % 3,
    share: (0.5 + row.id % 3) / 7,
    people: 1000.1 * (0.5 + row.id % 3),
  }));
  const repeated = weighted.flatMap((row) =>
    range(row.count).map((copy) => ({ ...row, id: `${row.id}/${copy}` }))
  );
  const summary = (reply) => [estimates(reply), errors(reply)],
    by = (weights) => fit(weighted, { ...GENERIC, weights });
  const [counted, copied] = [await by("count"), await fit(repeated, GENERIC)];
  assertClose([counted.bic, summary(counted)], [copied.bic, summary(copied)], 1e-3);
  assertClose(summary(await by("share")), summary(await by("people")), 1e-6);
  assert.equal((await by("share")).standardErrors, "sandwich");
});

Deno.test("clustering people with 1, 3 and 9 copies of a task undoes the copying", async () => {
  const copies = (id) => [1, 3, 9][id % 3],
    people = DATA.map((row) => ({ ...row, weight: copies(row.id) }));
  const panel = people.flatMap((row) => range(row.weight).map((task) => ({ ...row, task })));
  const clustered = await fit(panel, { ...GENERIC, case: ["id", "task"], cluster: "id" });
  const weighted = await fit(people, { ...GENERIC, weights: "weight", standardErrors: "sandwich" });
  assert.deepEqual([clustered.standardErrors, clustered.clusters], ["cluster", 400]);
  assertClose(
    errors(clustered),
    errors(weighted).map((error) => error * Math.sqrt(400 / 399)),
    2e-4,
  );
});

Deno.test("an approximate fit is rechecked, and the recheck foretells the exact fit", async () => {
  const exact = await fit(DATA, GENERIC), rough = await fit(DATA, { ...GENERIC, method: "ep" });
  const moves = rough.coefficients.map(({ estimate, standardError }, c) =>
    (exact.coefficients[c].estimate - estimate) / standardError
  );
  assert.ok(
    exact.recheck === undefined && rough.recheck.largestMove > 0.01,
    `${rough.recheck.largestMove}`,
  );
  assertClose(rough.recheck.moves, moves, 5e-3);
  assertClose(rough.recheck.logLikelihood, exact.logLikelihood, 1e-4);
  assertClose(
    estimates(await fit(DATA, { ...GENERIC, method: "ghk", draws: 512, recheck: false })),
    estimates(exact),
    2e-3,
  );
});

Deno.test("five alternatives use the emulator, with sandwich errors", async () => {
  const reply = await fit(simulateLong(1200, { K: 5, seed: 5 }), {
    ...GENERIC,
    covariance: "diagonal",
  });
  assertRecovers(reply, { cost: -1, time: 0.5, "var(walk)": 0.5 });
  assert.deepEqual([reply.method, reply.standardErrors, reply.warnings], [
    "emulator",
    "sandwich",
    [],
  ]);
  assert.ok(reply.recheck.largestMove < 0.05);
});

Deno.test("a boundary is named, and a penalty pulls towards independent errors", async () => {
  const data = simulateLong(200, { shared: 1, seed: 7 }), spec = { ...GENERIC, base: "car" };
  const reply = await fit(data, spec), pulled = await fit(data, { ...spec, penalty: 1e5 });
  assert.match(
    reply.warnings.find(({ code }) => code === "boundary").message,
    /singular in bus, rail/,
  );
  assertClose(pulled.errorCovariance.covariance, matrix(2, (i, j) => i === j ? 1 : 0.5), 2e-3);
  assertClose(
    pulled.logLikelihood,
    (await fit(data, { ...spec, covariance: "independent" })).logLikelihood,
    1e-3,
  );
  const flat = await fit(simulateLong(300, { K: 2, seed: 1 }), {
    ...GENERIC,
    random: ["cost", "time"],
  });
  assert.match(flat.warnings[0].message, /sd\(\w+\) is at zero/);
  assert.ok(flat.converged && errors(flat).includes(null));
});

Deno.test("a covariance that the data cannot identify is named", async () => {
  const reply = await fit(DATA, { ...LONG, formula: "choice ~ 1" });
  assert.match(reply.warnings.find(({ code }) => /identified/.test(code)).message, /var\(rail\)/);
  const shares = ["bus", "car", "rail"].map((mode) =>
    DATA.filter((row) => row.choice && row.mode === mode).length
  );
  assertClose(reply.logLikelihood, sum(shares.map((count) => count * Math.log(count / 400))), 1e-8);
});
