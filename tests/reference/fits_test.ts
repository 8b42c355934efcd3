/** Against maxima found with mvtnorm's TVPACK, on public data sets as their files are. */
import assert from "node:assert/strict";
import { app, warningCodes } from "../support/app.ts";
import { FIT, named } from "../estimation/support.ts";
import { missing, SHARED } from "./shared.ts";

async function fitFile(file, spec) {
  const body = new FormData();
  body.set("data", new Blob([Deno.readFileSync(`${SHARED}data/choice/${file}`)]));
  body.set("spec", JSON.stringify(spec));
  const reply = await (await app.request(FIT, { method: "POST", body })).json();
  assert.ok(reply.converged, reply.detail);
  return reply;
}

const BHAT = { formula: "Mode ~ IVTT + OVTT + COST", base: "DA" };
const bhat = (...values) =>
  Object.fromEntries(
    ["(Intercept):SR", "(Intercept):TR", "IVTT", "OVTT", "COST", "var(TR)"].slice(0, values.length)
      .map((name, i) => [name, values[i]]),
  );

const MAXIMA = [
  [
    "bhatlib_travelmode.csv",
    { ...BHAT, covariance: "independent" },
    -670.9555,
    bhat(-1.0194, -0.345, -0.4527, -0.486, -0.3474),
  ],
  [
    "bhatlib_travelmode.csv",
    BHAT,
    -661.1105,
    bhat(-0.9885, -0.5344, -0.8868, -1.0289, -0.5985, 1.986 ** 2),
  ],
  ["Mode.csv", { formula: "choice ~ cost + time", base: "bus" }, -348.1372, {
    cost: -0.41833,
    time: -0.047104,
  }],
  [
    "Fishing.csv",
    { formula: "mode ~ price | income | catch", base: "beach", filter: "mode != 'charter'" },
    -479.5502,
    { price: -0.012212 },
  ],
  [
    "TravelMode.csv",
    {
      formula: "choice ~ gcost + wait | income",
      case: "individual",
      alternative: "mode",
      base: "air",
      firstVariance: 2,
    },
    -190.0925,
    { gcost: -0.0097676, wait: -0.037713 },
  ],
];

for (const [file, spec, maximum, truth] of MAXIMA) {
  Deno.test(`${file} reaches ${maximum}`, { ignore: missing }, async () => {
    const reply = await fitFile(file, spec);
    assert.ok(Math.abs(reply.logLikelihood - maximum) < 0.002, `${reply.logLikelihood}`);
    for (const [name, value] of Object.entries(truth)) {
      assert.ok(Math.abs(named(reply, name).estimate / value - 1) < 0.005, name);
    }
  });
}

Deno.test(
  "Heating.csv ends, and names what is weak or at a boundary",
  { ignore: missing },
  async () => {
    const reply = await fitFile("Heating.csv", { formula: "depvar ~ ic + oc" });
    for (const code of ["boundary", "weakly_identified"]) {
      assert.ok(
        warningCodes(reply).includes(code),
      );
    }
    assert.ok(
      reply.evaluations < 300 && Math.abs(reply.recheck.logLikelihood - reply.logLikelihood) < 0.5,
    );
  },
);

const OTHERS = [
  [
    "swissmetro.dat",
    {
      formula: "CHOICE ~ TT + I(CO * (GA == 0 | alternative == 'CAR'))",
      filter: "PURPOSE in (1, 3)",
      dropMissing: true,
      cluster: "ID",
    },
    6768,
    "TT",
  ],
  ["Game.csv", { formula: "ch ~ own | hours", base: "PC" }, 91, "hours:GameBoy"],
  [
    "Electricity.csv",
    {
      formula: "choice ~ pf + cl + loc + wk + tod + seas | 0",
      covariance: "independent",
      random: ["cl"],
      cluster: "id",
    },
    4308,
    "pf",
  ],
  [
    "RiskyTransport.csv",
    {
      formula: "choice ~ cost + risk + seats | 0",
      case: "chid",
      alternative: "mode",
      weights: "weight",
    },
    1793,
    "cost",
  ],
];

for (const [file, spec, cases, negative] of OTHERS) {
  Deno.test(
    `${file} is fitted as it is, and better than by the logit`,
    { ignore: missing },
    async () => {
      const reply = await fitFile(file, spec);
      assert.equal(reply.cases, cases);
      assert.ok(
        reply.logLikelihood > reply.logit.logLikelihood,
        `${reply.logLikelihood} ${reply.logit.logLikelihood}`,
      );
      assert.ok(named(reply, negative).z < -2);
    },
  );
}
