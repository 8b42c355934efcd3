import assert from "node:assert/strict";
import { assertRefused, post, probabilities, warningCodes } from "../support/app.ts";
import { assertClose, dot, sum } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";
import { fit, LONG, named, PREDICT, predict, simulateLong, toWide } from "./support.ts";

const DATA = simulateLong(400, { shared: 0.5, costSpread: 0.7 }), FEW = DATA.slice(0, 60);
const FITTED = await fit(DATA, {
  ...LONG,
  formula: "choice ~ log(cost) + time + time:income | income + region",
  random: "log(cost)",
});
const { model } = FITTED;
const values = (rows) => rows.map(({ estimate }) => estimate);
const sharesOf = async (data, own = model) => values((await predict(data, { model: own })).shares);
const edited = (change) => FEW.map((row) => ({ ...row, ...change(row) }));

Deno.test("the fitted data's probabilities give back the fit's log-likelihood", async () => {
  const reply = await predict(DATA, { model, probabilities: true });
  assertClose(
    sum(reply.probabilities.flat().map((p, i) => DATA[i].choice * Math.log(p))),
    FITTED.logLikelihood,
    1e-10,
  );
  assertClose(
    values(reply.shares),
    [0, 1, 2].map((j) => sum(reply.probabilities.map((row) => row[j])) / 400),
    1e-13,
  );
  assert.deepEqual(reply.caseIds.slice(0, 2), ["0", "1"]);
});

Deno.test("a logit predicts the observed shares, with the logit's own elasticities", async () => {
  const logit = await fit(DATA, { ...LONG, formula: "choice ~ cost", family: "logit" });
  assertClose(
    await sharesOf(DATA, logit),
    ["bus", "car", "rail"].map((m) =>
      DATA.filter((row) => row.choice && row.mode === m).length / 400
    ),
    1e-5,
  );
  const { elasticities, shares: [{ estimate: share }] } = await predict(DATA.slice(0, 3), {
    model: logit,
    effects: true,
  });
  const slope = named(logit, "cost").estimate * DATA[0].cost;
  assertClose(values(elasticities.slice(0, 3)), [
    slope * (1 - share),
    -slope * share,
    -slope * share,
  ], 1e-7);
});

Deno.test("a scenario equals the data so changed, and a removed alternative leaves shares that sum to one", async () => {
  const set = [{ variable: "cost", alternative: "car", to: "cost * 1.5" }, {
    variable: "region",
    to: "'west'",
  }, { variable: "income", to: 1 }];
  const { shares, scenarios: [dearer, closed] } = await predict(FEW, {
    model,
    scenarios: [{ set }, { name: "closed", remove: "rail" }],
  });
  assertClose(
    values(dearer.shares),
    await sharesOf(
      edited((row) => ({
        cost: row.cost * (row.mode === "car" ? 1.5 : 1),
        region: "west",
        income: 1,
      })),
    ),
    1e-13,
  );
  assertClose(
    values(dearer.changes),
    values(dearer.shares).map((x, j) => x - shares[j].estimate),
    1e-15,
  );
  assertClose([sum(values(closed.shares)), closed.shares[2].upper], [1, 0], 1e-14);
  const absent = await predict(
    toWide(FEW).map(({ "cost.rail": _, "time.rail": __, ...row }) => row),
    { model, effects: true },
  );
  assertClose(values(absent.shares), values(closed.shares), 1e-14);
  assert.deepEqual(warningCodes(absent), ["absent_alternative"]);
  for (
    const group of Object.values(
      Object.groupBy(absent.marginalEffects, ({ variable, of, level }) => [variable, of, level]),
    )
  ) {
    assertClose([group.length, sum(values(group))], [2, 0], 1e-9);
  }
});

Deno.test("effects and elasticities are differences of predictions, through every term", async () => {
  const { marginalEffects, elasticities } = await predict(FEW, { model, effects: true }),
    h = 1e-4,
    base = await sharesOf(FEW);
  const pick = (rows, variable, of, level = null) =>
    values(rows.filter((row) => row.variable === variable && row.of === of && row.level === level));
  for (const [variable, of] of [["cost", "car"], ["time", "bus"], ["income", null]]) {
    const slope = async (move) => {
      const at = (step) =>
        sharesOf(
          edited((row) =>
            (of ?? row.mode) === row.mode && { [variable]: move(row[variable], step) }
          ),
        );
      const [ahead, behind] = [await at(h), await at(-h)];
      return ahead.map((share, j) => (share - behind[j]) / (2 * h));
    };
    assertClose(
      pick(marginalEffects, variable, of),
      await slope((x, step) => x + step),
      1e-7,
      variable,
    );
    assertClose(
      pick(elasticities, variable, of),
      (await slope((x, step) => x * (1 + step))).map((x, j) => x / base[j]),
      1e-7,
      variable,
    );
  }
  const [north, west] = [
    await sharesOf(edited(() => ({ region: "north" }))),
    await sharesOf(edited(() => ({ region: "west" }))),
  ];
  assertClose(
    pick(marginalEffects, "region", null, "west"),
    west.map((share, j) => share - north[j]),
    1e-13,
  );
});

Deno.test("every standard error is the delta method's, by differences in the parameters", async () => {
  const spec = {
      effects: ["time", "region"],
      price: "log(cost)",
      scenarios: [{ remove: ["bus"] }],
      level: 0.9,
    },
    h = 1e-4;
  const figures = (reply) =>
    [
      reply.shares,
      reply.scenarios[0].changes,
      reply.marginalEffects,
      reply.elasticities,
      reply.willingnessToPay,
    ].flat();
  const reported = figures(await predict(FEW, { model, ...spec })), squares = reported.map(() => 0);
  for (const direction of model.uncertainty) {
    const at = async (step) =>
      values(
        figures(
          await predict(FEW, {
            ...spec,
            model: {
              ...model,
              parameters: model.parameters.map((x, i) => x + step * direction[i]),
            },
          }),
        ),
      );
    const [ahead, behind] = [await at(h), await at(-h)];
    ahead.forEach((value, i) => squares[i] += ((value - behind[i]) / (2 * h)) ** 2);
  }
  assertClose(reported.map(({ standardError }) => standardError), squares.map(Math.sqrt), 1e-5);
  assertClose(
    reported.map(({ estimate, upper }) => upper - estimate),
    reported.map(({ standardError }) => 1.6448536269515 * standardError),
    1e-12,
  );
  const own = (c) => model.uncertainty.map((direction) => direction[c]);
  assertClose(
    model.coefficients.map((_, c) => dot(own(2), own(c))),
    FITTED.vcov[2].slice(0, model.coefficients.length),
    1e-9,
  );
});

Deno.test("willingness to pay needs no data, and says when its price is weak or random", async () => {
  const reply = await predict(undefined, { model: JSON.stringify(FITTED), price: "log(cost)" });
  assertClose(
    reply.willingnessToPay.find(({ name }) => name === "time").estimate,
    -named(FITTED, "time").estimate / named(FITTED, "log(cost)").estimate,
    1e-14,
  );
  assert.deepEqual(warningCodes(reply), ["random_price"]);
  const { name } = FITTED.coefficients.find(({ z }) => Math.abs(z) < 1);
  assert.deepEqual(warningCodes(await predict(undefined, { model, price: name })), ["weak_price"]);
});

Deno.test("a representative case has effects by alternative, unless the formula allows none", async () => {
  const tied = FEW.slice(0, 3).map((row) => ({ ...row, time: 1 })),
    reply = await predict(tied, { model, effects: ["time"] });
  assert.ok(reply.marginalEffects.length === 9 && reply.marginalEffects[0].estimate > 0.01);
  const data = DATA.map((row) => ({ ...row, wait: row.mode === "car" ? 0 : row.cost }));
  const rooted = await predict(data, {
    model: await fit(data, { ...LONG, formula: "choice ~ sqrt(wait)", family: "logit" }),
    effects: true,
  });
  assert.deepEqual([rooted.marginalEffects.length, warningCodes(rooted)], [6, ["no_effect"]]);
});

Deno.test("asFitted predicts for just the cases that were fitted", async () => {
  const narrow = await fit(DATA, {
    ...LONG,
    formula: "choice ~ cost",
    filter: "mode != 'rail' & id in (1, 2, 3, 4, 5, 6, 7, 8) | id > 200",
  });
  assert.deepEqual([
    (await predict(DATA, { model: narrow, asFitted: true })).cases,
    (await predict(DATA, { model: narrow })).cases,
  ], [narrow.cases, 400]);
});

Deno.test("t and Gumbel errors carry from the fit to its predictions", async () => {
  const data = DATA.slice(0, 300), spec = { ...LONG, formula: "choice ~ cost + time" };
  for (const errors of [{ family: "t", df: 4 }, { family: "gumbel" }]) {
    const fitted = await fit(data, { ...spec, errors, standardErrors: "opg", recheck: false });
    const reply = await predict(data, { model: fitted, probabilities: true });
    assertClose(
      sum(reply.probabilities.flat().map((p, i) => data[i].choice * Math.log(p))),
      fitted.logLikelihood,
      1e-3,
    );
  }
  const gumbel = await fit(data, {
    ...spec,
    errors: { family: "gumbel" },
    covariance: "independent",
    firstVariance: 2,
  });
  assertClose(gumbel.logLikelihood, gumbel.logit.logLikelihood, 1e-7);
  assertClose(
    named(gumbel, "cost").estimate,
    named(await fit(data, { ...spec, family: "logit" }), "cost").estimate,
    1e-3,
  );
});

Deno.test("a model stored in format 1 still predicts what it did", async () => {
  const stored = JSON.parse(Deno.readTextFileSync(`${ROOT}tests/fixtures/choice_model_v1.json`));
  const data = [{ income: 2, region: "south", cost_bus: 1, cost_car: 3, cost_rail: 2 }];
  // Bus, car and rail, with the base car; cost has a random coefficient of variance 0.04.
  const covariance = [[1.04, 0.12, 0.58], [0.12, 0.36, 0.24], [0.58, 0.24, 1.66]];
  const truth = await probabilities({
    utilities: [[0.2 - 0.5 + 0.3, -1.5, -0.1 - 1 + 0.4]],
    covariance,
  });
  assertClose(await sharesOf(data, stored), truth.probabilities, 1e-13);
});

Deno.test("a wrong prediction request is refused with the reason", async () => {
  const cases = [
    [{ model: undefined }, /`model` is missing/],
    [{ model: { ...model, formatVersion: 2 } }, /newer Probity/],
    [{ model: { ...model, parameters: model.parameters.slice(1) } }, /do not fit together/],
    [
      { model: { ...model, coefficients: ["a"], parameters: [] }, data: undefined, price: "a" },
      /do not fit together/,
    ],
    [{ data: undefined }, /`data` is missing/],
    [
      { data: edited(() => ({ region: "east" })) },
      /"east" in case 0 .*knows only north, south, west/,
    ],
    [{ data: edited(({ mode }) => ({ mode: `${mode}s` })) }, /model's are bus, car, rail/],
    [{ scenarios: [{ remove: ["bus", "car", "rail"] }] }, /removes every alternative of case 0/],
    [{ scenarios: [{ set: [{ variable: "fare", to: 1 }] }] }, /"fare".*cost, time/],
    [
      { data: FEW.map(({ mode, ...row }) => ({ ...row, alt: mode })), case: ["id", "alt"] },
      /"cost" is one column/,
    ],
    [{ effects: ["fare"] }, /`effects` has "fare"/],
    [{ level: 95 }, /`level` is 95, but must be under 1/],
  ];
  for (const [spec, pattern] of cases) {
    await assertRefused(post(PREDICT, { model, data: FEW, ...spec }), 422, pattern);
  }
});
