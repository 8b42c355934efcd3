import assert from "node:assert/strict";
import { fit, predict, simulateLong, toCsv, toWide } from "../estimation/support.ts";
import { probity, temporaryFolder } from "../support/processes.ts";

const DATA = toWide(simulateLong(200)),
  input = toCsv(DATA),
  formula = "choice ~ cost + time | region";

Deno.test("flags make the route's request, and a saved fit predicts", async () => {
  using folder = temporaryFolder();
  const saved = `${folder.path}/fit.json`,
    flags = [
      "--base",
      "car",
      "--fixed",
      "cov(bus,rail)=0.5,region=west:bus=0",
      "--standard-errors",
      "opg",
    ];
  const fitted = await probity([
    "choice",
    "fit",
    "-",
    "--formula",
    formula,
    ...flags,
    "--out",
    saved,
    "--json",
  ], { input });
  const reply = await fit(DATA, {
    formula,
    base: "car",
    fixed: { "cov(bus,rail)": 0.5, "region=west:bus": 0 },
    standardErrors: "opg",
  });
  assert.deepEqual([fitted.code, JSON.parse(fitted.stdout)], [0, reply]);
  assert.match(fitted.stderr, /fitting +step 1 +log-likelihood/);

  const command = [
    "choice",
    "predict",
    "-",
    "--model",
    saved,
    "--set",
    "cost:car=cost * 2",
    "--remove",
    "bus",
    "--effects",
    "all",
    "--price",
    "cost",
  ];
  const scenarios = [{
    name: "the scenario",
    set: [{ variable: "cost", alternative: "car", to: "cost * 2" }],
    remove: ["bus"],
  }];
  const expected = await predict(DATA, { model: reply, scenarios, effects: true, price: "cost" });
  assert.deepEqual(JSON.parse((await probity([...command, "--json"], { input })).stdout), expected);
  assert.match(
    (await probity(command, { input })).stdout,
    /Shares of 200 cases[^]*region=west, on bus[^]*Willingness to pay/,
  );
});

Deno.test("the table has estimates, stars, correlations and criteria", async () => {
  const { stdout } = await probity(["choice", "fit", "-", "--formula", formula], { input }),
    reply = await fit(DATA, { formula });
  const { estimate, standardError } = reply.coefficients.find(({ name }) => name === "cost");
  assert.match(
    stdout,
    new RegExp(
      `cost +${estimate.toPrecision(5)} +${standardError.toPrecision(5)} .*<0.001 +\\*\\*\\*\\n`,
    ),
  );
  assert.match(
    stdout,
    new RegExp(
      `rail +${reply.errorCovariance.correlation[1][0].toFixed(3)} +1.000[^]*${
        reply.aic.toFixed(4)
      } +${reply.bic.toFixed(4)}`,
    ),
  );
});

Deno.test("a name stays text in LaTeX", async () => {
  const { stdout } = await probity(["choice", "fit", "-", "--formula", formula, "--latex"], {
    input: input.replaceAll("west", "w\\input{x}_5%"),
  });
  assert.ok(stdout.includes("{\\quad region=w\\textbackslash{}input\\{x\\}\\_5\\%:car} & $"));
});

Deno.test("a refusal names flags, and the data file is never overwritten", async () => {
  const empty = await probity(["choice", "fit", "-", "--formula", formula], {
    input: toCsv(DATA.with(4, { ...DATA[4], "time.bus": "" })),
  });
  assert.deepEqual([empty.code, empty.stdout], [2, ""]);
  assert.match(empty.stderr, /"time.bus" of case 5 \(line 6\).*--drop-missing/);
  using folder = temporaryFolder();
  Deno.writeTextFileSync(`${folder.path}/data.csv`, input);
  const { code } = await probity([
    "choice",
    "fit",
    "data.csv",
    "--formula",
    formula,
    "--out",
    "./data.csv",
  ], { cwd: folder.path });
  assert.deepEqual([code, Deno.readTextFileSync(`${folder.path}/data.csv`)], [2, input]);
});
