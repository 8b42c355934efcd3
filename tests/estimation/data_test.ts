/** That the same data gives the same fit however it is laid out, and that its faults are named. */
import assert from "node:assert/strict";
import fc from "fast-check";
import { readSample } from "../../src/choice/estimation/data/sample.ts";
import { parseFormula } from "../../src/choice/estimation/formula.ts";
import { readTable } from "../../src/formats/tables/read_table.ts";
import { Random } from "../../src/numeric/random.ts";
import { app, assertRefused, post, warningCodes } from "../support/app.ts";
import { BINARY, decode, encode } from "../support/binary.ts";
import { assertClose, range } from "../support/numbers.ts";
import {
  estimates,
  FIT,
  fit,
  LONG,
  MODES,
  named,
  predict,
  simulateLong,
  toCsv,
  toWide,
} from "./support.ts";

const formula = "choice ~ cost + time | income", DATA = simulateLong(150), WIDE = toWide(DATA);
const PLAIN = await fit(DATA, { ...LONG, formula });
const changed = (rows, change) => rows.map((row, i) => ({ ...row, ...change(row, i) }));
const refused = (data, spec, ...patterns) =>
  assertRefused(post(FIT, { data, formula, ...spec }), 422, ...patterns);

function assertSameFit(reply, other = PLAIN) {
  assertClose(reply.logLikelihood, other.logLikelihood, 1e-9);
  assertClose(estimates(reply), estimates(other), 2e-3);
}

Deno.test("wide data is read under each naming, and under a map", async () => {
  const headers = [
    (v, m) => `${v}.${m}`,
    (v, m) => `${v}_${m}`.toUpperCase(),
    (v, m) => `${m}_${v}`.toUpperCase(),
    (v, m) => v + m,
  ];
  for (const header of headers) {
    const reply = await fit(toWide(DATA, header), { formula });
    assertSameFit(reply);
    assert.deepEqual(
      reply.coefficients.map(({ name }) => name),
      PLAIN.coefficients.map(({ name }) => name),
    );
  }
  const odd = (variable, mode) => `q${mode.length}${mode[1]}${variable[0]}`;
  const columns = Object.fromEntries(
    ["cost", "time"].map((
      v,
    ) => [v, Object.fromEntries(MODES.slice(0, 3).map((m) => [m, odd(v, m)]))]),
  );
  assertSameFit(await fit(toWide(DATA, odd), { formula, columns }));
});

Deno.test("a choice may be yes/no, TRUE/FALSE, 1/0, a name or a code", async () => {
  const spellings = [
    (row) => row.choice ? "Yes" : "no",
    (row) => row.choice ? "TRUE" : "FALSE",
    (row) => row.choice === 1,
    (row) => WIDE[row.id].choice,
  ];
  for (const spell of spellings) {
    assertSameFit(
      await fit(changed(DATA, (row) => ({ choice: spell(row) })), { ...LONG, formula }),
    );
  }
  const coded = (first) =>
    changed(WIDE, ({ choice }) => ({ choice: MODES.indexOf(choice) + first }));
  for (const first of [0, 1]) {
    const reply = await fit(coded(first), { formula });
    assertSameFit(reply);
    assert.match(reply.warnings[0].message, new RegExp(`${first} is bus`));
  }
  assert.deepEqual(
    (await fit(coded(7), { formula, codes: { 7: "bus", 8: "car", 9: "rail" } })).warnings,
    PLAIN.warnings,
  );
  const dummies = WIDE.map(({ choice, ...row }) => ({
    ...row,
    ...Object.fromEntries(MODES.slice(0, 3).map((m) => [`choice_${m}`, +(m === choice)])),
  }));
  assertSameFit(await fit(dummies, { formula }));
});

Deno.test("the order of the rows does not matter", async () => {
  const random = new Random(1),
    shuffled = DATA.map((row) => [random.uniform(), row]).sort(([a], [b]) => a - b).map(([, row]) =>
      row
    );
  assertSameFit(await fit(shuffled, { ...LONG, formula }));
  assert.deepEqual((await fit(DATA.toReversed(), { ...LONG, formula })).model.alternatives, [
    "rail",
    "car",
    "bus",
  ]);
});

Deno.test("cases with 2, 3 and 4 rows equal an availability column, and a filter", async () => {
  const random = new Random(2), spec = { ...LONG, formula, covariance: "diagonal" };
  const data = changed(
    simulateLong(300, { K: 4 }),
    (row) => ({ open: +(row.rank < 3 || random.uniform() < 0.5) }),
  );
  const ragged = await fit(data.filter(({ open }) => open), spec),
    blanked = changed(data, (row) => row.open ? {} : { cost: null });
  assertSameFit(await fit(blanked, { ...spec, available: "open" }), ragged);
  assertSameFit(await fit(data, { ...spec, filter: "open == 1" }), ragged);
  const found = await fit(changed(data, ({ open }) => ({ Avail: open ? "yes" : "no" })), spec);
  assertSameFit(found, ragged);
  assert.equal(warningCodes(found)[0], "assumed_availability");
});

Deno.test("leaving out an alternative leaves out those who chose it, and counts them", async () => {
  const kept = DATA.filter(({ id, mode }) => mode !== "rail" && WIDE[id].choice !== "rail"),
    direct = await fit(kept, { ...LONG, formula });
  for (
    const reply of [
      await fit(WIDE, { formula, alternatives: ["bus", "car"] }),
      await fit(DATA, { ...LONG, formula, filter: "mode != 'rail'" }),
    ]
  ) {
    assertSameFit(reply, direct);
    assert.equal(reply.excludedCases, 150 - kept.length / 2);
  }
  const never = await fit(WIDE.filter(({ choice }) => choice !== "rail"), { formula });
  assertSameFit(never, direct);
  assert.match(never.warnings[0].message, /"rail" is never chosen/);
});

Deno.test("price times a million gives the same fit and a rescaled coefficient", async () => {
  for (const factor of [1e6, 1e-6]) {
    const reply = await fit(changed(DATA, ({ cost }) => ({ cost: (cost + 1000) * factor })), {
      ...LONG,
      formula,
    });
    assertClose(reply.logLikelihood, PLAIN.logLikelihood, 1e-9);
    assertClose(named(reply, "cost").estimate * factor, named(PLAIN, "cost").estimate, 1e-4);
  }
});

Deno.test("terms and categories equal the columns that they stand for", async () => {
  const data = changed(DATA, (row) => ({
    a: Math.log(row.cost),
    b: row.mode === "car" ? row.time ** 2 / -4 : 0,
    c: row.time * row.income,
    north: +(row.region === "north"),
    south: +(row.region === "south"),
    west: +(row.region === "west"),
  }));
  const spec = { ...LONG, covariance: "independent" };
  const terms = await fit(data, {
    ...spec,
    formula: "choice ~ log(cost) + I(-time^2 / 4 * (mode in ('car'))) + time:income | region - 1",
  });
  assertSameFit(
    terms,
    await fit(data, { ...spec, formula: "choice ~ a + b + c | north + south + west + 0" }),
  );
  assert.deepEqual(terms.coefficients.slice(2, 5).map(({ name }) => name), [
    "time:income",
    "region=north:car",
    "region=north:rail",
  ]);
  const west = await fit(data, {
    ...spec,
    formula: "choice ~ cost | region",
    reference: { REGION: "west" },
  });
  assert.deepEqual(west.model.categories, [{ term: "region", levels: ["west", "north", "south"] }]);
  const names = async (text) =>
    (await fit(data, { ...spec, formula: text })).model.coefficients.join(" ");
  assert.equal(await names("choice ~ cost * time - 1"), "cost time cost:time");
  assert.equal(
    await names("choice ~ 0 | 1 | time"),
    "(Intercept):car (Intercept):rail time:bus time:car time:rail",
  );
});

Deno.test("a file, records, columns and tensors give the same fit", async () => {
  const saved = `Survey results\r\n\r\n${
    toCsv(WIDE, ";", (cell) => ` ${cell} `.replace(".", ",")).toUpperCase()
  }`;
  const form = new FormData();
  form.set(
    "data",
    new Blob([Uint16Array.from(`\uFEFF${saved}`, (c) => c.charCodeAt(0))]),
    "survey.csv",
  );
  form.set("spec", JSON.stringify({ formula }));
  form.set("base", "bus");
  assertSameFit(await (await app.request(FIT, { method: "POST", body: form })).json());
  assertSameFit(await fit(toCsv(WIDE), { spec: { formula } }));
  const columns = Object.keys(DATA[0]).map((name) => [name, DATA.map((row) => row[name])]);
  assertSameFit(await fit(Object.fromEntries(columns), { ...LONG, formula }));
  const tensors = columns.map((
    [name, values],
  ) => [
    `data.${name}`,
    name === "mode" ? values.map((m) => MODES.indexOf(m)) : values.map(Number),
  ]);
  const body = encode({
    ...Object.fromEntries(tensors),
    levels: { mode: MODES },
    ...LONG,
    formula,
  });
  assertSameFit(await decode(await post(FIT, body, BINARY)));
});

Deno.test("a category keeps every level where no lower term stands for its reference", async () => {
  const names = async (terms) =>
    (await fit(DATA, { ...LONG, family: "logit", formula: `choice ~ ${terms}` })).model.coefficients
      .join(" ");
  assert.equal(await names("cost:mode | 0"), "cost:mode=bus cost:mode=car cost:mode=rail");
  assert.equal(await names("cost + cost:region | 0"), "cost cost:region=south cost:region=west");
  const logit = (text) => fit(DATA, { ...LONG, family: "logit", formula: text });
  assertClose(
    (await logit("choice ~ cost | 0 + region")).logLikelihood,
    (await logit("choice ~ cost | region")).logLikelihood,
    1e-9,
  );
});

Deno.test("wide alternatives may have odd names, or no columns", async () => {
  const renamed = (name) => name.replace("rail", "light_rail");
  for (const mark of [".", "_"]) {
    const data = toWide(DATA, (v, m) => v + mark + renamed(m)).map((row) => ({
      ...row,
      choice: MODES.indexOf(row.choice) + 1,
      cost_per_km: 1,
    }));
    assertSameFit(await fit(data, { formula }));
  }
  const zeroed = await fit(changed(DATA, (row) => row.mode === "rail" && { cost: 0, time: 0 }), {
    ...LONG,
    formula,
  });
  const optOut = WIDE.map(({ "cost.rail": _, "time.rail": __, ...row }) => row);
  await refused(optOut, {}, /is "rail", which is none of bus, car.*`alternatives`/);
  const reply = await fit(optOut, { formula, alternatives: MODES.slice(0, 3) });
  assertSameFit(reply, zeroed);
  assert.ok((await predict(optOut, { model: reply })).shares[2].estimate > 0.2);
});

Deno.test("a lone 1 among blanks is a choice, but a blank among zeros is a gap", async () => {
  assertSameFit(
    await fit(changed(DATA, ({ choice }) => ({ choice: choice || null })), { ...LONG, formula }),
  );
  await refused(
    changed(DATA, (row) => row.id === 3 && !row.choice && { choice: null }),
    LONG,
    /"choice" of case 3 .* is empty/,
  );
});

Deno.test("long data is not silently taken for wide", async () => {
  await refused(
    DATA,
    { formula: "choice ~ 1 | income", case: "id" },
    /earlier row for case 0.*`alternative`/,
  );
  assert.deepEqual(warningCodes(await fit(DATA, { formula: "choice ~ 1 | income" })), [
    "assumed_binary",
  ]);
});

Deno.test("an outlier is not perfect prediction", async () => {
  const outlier = DATA.findIndex(({ choice }) => !choice), spec = { ...LONG, formula };
  const without = await fit(DATA.toSpliced(outlier, 1), spec);
  for (const cost of [99, 99999, 9999999]) {
    assertSameFit(await fit(changed(DATA, (_, i) => i === outlier && { cost }), spec), without);
  }
});

Deno.test("a faulty case is named with its column, and dropped only on request", async () => {
  const faults = [
    [(row) => row.mode === "car" ? { time: null } : {}, /column "time" of case 7 .* is empty/],
    [() => ({ choice: 0 }), /Case 7 .* has no choice in column "choice"/],
    [
      (row) => ({ choice: +(row.mode !== "car") }),
      /Case 7 .* has 2 choices, "bus", "rail", in column "choice"/,
    ],
    [(row) => ({ open: 1 - row.choice }), /Case 7 .* has the unavailable alternative/],
  ];
  const spec = { ...LONG, formula, available: "open" },
    without = await fit(DATA.filter(({ id }) => id !== 7), { ...LONG, formula });
  for (const [damage, pattern] of faults) {
    const data = changed(DATA, (row) => ({ open: 1, ...row.id === 7 && damage(row) }));
    await refused(data, spec, pattern, /dropMissing/);
    const reply = await fit(data, { ...spec, dropMissing: true });
    assertSameFit(reply, without);
    assert.deepEqual([reply.droppedCases, warningCodes(reply)[0]], [1, "dropped_cases"]);
  }
  await refused(
    changed(WIDE, (_, i) => i === 3 && { "cost.car": null }),
    {},
    /column "cost.car" of case 4/,
  );
});

Deno.test("what cannot be identified is named, with the remedy", async () => {
  const data = changed(DATA, (row) => ({
    double: 2 * row.cost - row.time,
    tell: row.choice + row.cost / 10,
    hint: row.id < 5 ? row.choice : 0,
    isCar: +(row.mode === "car"),
  }));
  const cases = {
    "cost + income": /"income" is the same for every alternative.*after the bar/,
    "cost + time + double": /"cost", "time", "double" are collinear/,
    "cost + isCar": /"\(Intercept\):car", "isCar" are collinear/,
    "time + tell": /"tell" predicts the choice perfectly/,
    "cost + time + hint": /^"hint" predicts the choice perfectly/,
    "time | cost": /"cost" is in the formula's second part.*before the first bar/,
  };
  for (const [terms, pattern] of Object.entries(cases)) {
    await refused(data, { ...LONG, formula: `choice ~ ${terms}` }, pattern);
  }
  await fit(data, { ...LONG, formula: "choice ~ cost + time + double", fixed: { double: 0 } });
});

Deno.test("a wrong spec is refused, naming the field and what it could be", async () => {
  const cases = [
    [{ formula: "choice ~ price" }, /no column "price".*cost, time/],
    [{ formula: "choice ~ cost +" }, /`formula` needs a name or a number at its end/],
    [{ formula: "choice ~ cost $ time" }, /character 15/],
    [{ formula: "choice ~ cost / 100" }, /inside I\(\)/],
    [{ formula: "cost + time" }, /a ~/],
    [{ formula: "choice ~ system('ls')" }, /cannot be computed/],
    [{ formula: "choice ~ log(time)" }, /"log\(time\)" is NaN in case/],
    [{ formula: `choice ~ ${"(".repeat(99)}cost${")".repeat(99)}` }, /nested/],
    [{ formula: "region ~ cost" }, /name none of the alternatives/],
    [{ case: undefined, alternative: undefined }, /name its `case` and `alternative`/],
    [{ case: undefined }, /needs `case`/],
    [{ case: "region" }, /comes again/],
    [{ alternative: "cost" }, /over the limit of 100/],
    [{ base: "plane" }, /`base` has "plane".*bus, car, rail/],
    [{ filter: "region == 'nort'" }, /never "nort".*north/],
    [{ filter: "income > 99" }, /No case is left/],
    [{ weights: "cost" }, /one value for each case/],
    [{ weights: "income" }, /not negative/],
    [{ fixed: { price: 1 } }, /`fixed` has "price".*var\(rail\)/],
    [{ fixed: { "var(rail)": 0.1, "cov(car,rail)": 0.9 } }, /no valid covariance/],
    [{ random: ["cost"], fixed: { "sd(cost)": -1 } }, /deviation is negative/],
    [{ random: ["price"] }, /`random` has "price"/],
    [{ family: "logit", covariance: "full" }, /only to the probit/],
    [{ covariance: "factor", factors: 2 }, /fewer `factors`/],
    [{ standardErrors: "cluster" }, /need `cluster`/],
    [{ covarience: "full" }, /no field "covarience"/],
    [{ data: undefined }, /`data` is missing/],
  ];
  for (const [spec, pattern] of cases) await refused(DATA, { ...LONG, ...spec }, pattern);
  await refused(
    changed(DATA, (_, i) => i === 40 && { cost: "1.2x" }),
    LONG,
    /column "cost" of case 13 .* is "1.2x", which is not a number/,
  );
  await refused(
    changed(DATA, (_, i) => i === 40 && { choice: 2 }),
    LONG,
    /case 13 .* is 2, but must be 1 or 0/,
  );
  await refused(simulateLong(40, { K: 5 }), { ...LONG, method: "exact" }, /at most 4/);
});

Deno.test("a stream reports progress, and ends with the result or the problem", async () => {
  const lines = async (spec) => {
    const text =
      await (await post(FIT, { data: DATA, ...LONG, ...spec }, { accept: "application/x-ndjson" }))
        .text();
    return text.trimEnd().split("\n").map((line) => JSON.parse(line));
  };
  const all = await lines({ formula }),
    values = all.flatMap(({ progress }) => progress?.logLikelihood ?? []);
  assert.deepEqual(all.at(-1), { result: PLAIN });
  assert.ok(values.length > 3 && values.every((value, i) => i === 0 || value > values[i - 1]));
  assert.equal((await lines({ formula: "choice ~ price" })).at(-1).problem.status, 422);
});

Deno.test("any formula on damaged data gets a fit or a 422", async () => {
  const small = simulateLong(25),
    words = [
      "cost",
      "time",
      "income",
      "region",
      "mode",
      "rank",
      "0",
      "1",
      "log(cost)",
      "factor(rank)",
      "I(time > 0)",
    ];
  const pieces = fc.array(
    fc.tuple(fc.constantFrom(" + ", " + ", " | ", ":", " * ", " - "), fc.constantFrom(...words)),
    { maxLength: 3 },
  );
  const damage = fc.tuple(
    fc.nat(74),
    fc.constantFrom(...Object.keys(small[0])),
    fc.constantFrom(null, 0, 1, -1, 1e200, "x", "bus"),
  );
  const property = fc.asyncProperty(
    pieces,
    fc.array(damage, { maxLength: 2 }),
    fc.boolean(),
    async (terms, damages, dropMissing) => {
      const data = changed(
        small,
        (_, i) =>
          Object.fromEntries(damages.filter(([row]) => row === i).map(([, ...cell]) => cell)),
      );
      const response = await post(FIT, {
          data,
          ...LONG,
          dropMissing,
          formula: `choice ~ cost${terms.flat().join("")}`,
        }),
        reply = await response.json();
      assert.ok(
        response.status === 200
          ? [reply.logLikelihood, ...estimates(reply), ...reply.vcov.flat()].every(Number.isFinite)
          : response.status === 422,
        reply.detail,
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

Deno.test("a model with too many parameters is refused before it is fitted", async () => {
  const data = range(60).map((id) => ({
    choice: id % 30,
    ...Object.fromEntries(range(30).map((k) => [`x.${k}`, (id * k) % 7])),
  }));
  await refused(data, { formula: "choice ~ x" }, /464 parameters, over the limit of 400.*"factor"/);
});

Deno.test("timers run between the slow stages of reading cases", async () => {
  const table = await readTable(new TextEncoder().encode(toCsv(DATA)), {}, { cells: 1e4 });
  let clock = performance.now(), turns = 0;
  const timer = setInterval(() => turns++);
  // By this clock every stage is slow.
  performance.now = () => clock += 50;
  try {
    await readSample(table, parseFormula(formula), LONG, 1e4);
  } finally {
    delete performance.now;
    clearInterval(timer);
  }
  assert.ok(turns >= 3, `${turns}`);
});
