import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { post } from "../support/app.ts";
import { range } from "../support/numbers.ts";

export const FIT = "/v1/choice/fit", PREDICT = "/v1/choice/predict";
export const LONG = { case: "id", alternative: "mode" };
export const MODES = ["bus", "car", "rail", "tram", "walk"];

async function accepted(path, body) {
  const response = await post(path, body), reply = await response.json();
  assert.equal(response.status, 200, reply.detail);
  return reply;
}

export const fit = (data, spec) => accepted(FIT, { data, ...spec });
export const predict = (data, spec) => accepted(PREDICT, { data, ...spec });

export const named = (reply, name) => reply.coefficients.find((each) => each.name === name);
export const estimates = (reply) => reply.coefficients.map(({ estimate }) => estimate);
export const errors = (reply) => reply.coefficients.map(({ standardError }) => standardError);

/**
 * Long records from a probit with the coefficients -1 on cost, 0.5 on time, and 0.3 on income for
 * cars. Errors have variance 1/2, and `shared` of it is common to bus and rail.
 */
export function simulateLong(
  cases,
  { K = 3, seed = 1, shared = 0, costSpread = 0, shock = (random) => random.normal() } = {},
) {
  const random = new Random(seed);
  return range(cases).flatMap((id) => {
    const income = random.normal(),
      common = random.normal(),
      taste = -1 + costSpread * random.normal();
    const region = ["north", "south", "west"][random.integer(3)];
    const rows = MODES.slice(0, K).map((mode, k) => {
      const cost = random.uniform(0.5, 3),
        time = random.normal(),
        part = k === 0 || k === 2 ? shared : 0;
      const error = Math.sqrt(part / 2) * common + Math.sqrt((1 - part) / 2) * shock(random);
      return {
        id,
        mode,
        cost,
        time,
        income,
        region,
        utility: taste * cost + 0.5 * time + (k === 1 ? 0.3 * income : 0) + error,
      };
    });
    return rows.map(({ utility, ...row }) => {
      const rank = 1 + rows.filter((other) => other.utility > utility).length;
      return { ...row, rank, choice: +(rank === 1) };
    });
  });
}

/** `header` names the column of a variable and an alternative. */
export function toWide(long, header = (variable, mode) => `${variable}.${mode}`) {
  return Object.values(Object.groupBy(long, ({ id }) => id)).map((rows) => ({
    id: rows[0].id,
    choice: rows.find(({ choice }) => choice).mode,
    income: rows[0].income,
    region: rows[0].region,
    ...Object.fromEntries(
      ["cost", "time"].flatMap((variable) =>
        rows.map((row) => [header(variable, row.mode), row[variable]])
      ),
    ),
  }));
}

export function toCsv(records, separator = ",", cell = String) {
  return [Object.keys(records[0]), ...records.map((record) => Object.values(record).map(cell))].map(
    (row) => row.join(separator),
  ).join("\n");
}

/** Asserts that each named estimate is within 3.5 standard errors of the truth, and that those are small. */
export function assertRecovers(reply, truth, largestError = 0.2) {
  assert.ok(reply.converged);
  for (const [name, value] of Object.entries(truth)) {
    const { estimate, standardError } = named(reply, name);
    assert.ok(
      Math.abs(estimate - value) < 3.5 * standardError && standardError < largestError,
      `${name}: ${estimate} (${standardError})`,
    );
  }
}
