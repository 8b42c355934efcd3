/** From a table to a regression's design, priors and posterior mode. */
import { requireColumn } from "../../../../formats/columns.ts";
import { listed, requireName } from "../../../../formats/names.ts";
import type { Column, Table } from "../../../../formats/table.ts";
import { InputError, quote } from "../../../../input_error.ts";
import { dot } from "../../../../numeric/linear_algebra.ts";
import { sum } from "../../../../numeric/numbers.ts";
import type { Warning } from "../../../../warning.ts";
import { descend } from "../descend.ts";
import type { RegressionRequest } from "../schema.ts";
import { type Defined, doubles, placed, type StoredTarget } from "../stored.ts";
import {
  categoriesOf,
  completeRows,
  type Feature,
  featureColumns,
  featuresOf,
  numbersOf,
} from "./features.ts";
import type { Observations } from "./likelihood.ts";
import { openRegression } from "./open.ts";

const ONLY_FOR = {
  positive: ["logistic", "probit"],
  exposure: ["poisson"],
  noise: ["linear"],
  noiseScale: ["linear"],
};

function checkOptions(request: RegressionRequest): void {
  for (const [field, kinds] of Object.entries(ONLY_FOR)) {
    if (request[field as keyof typeof ONLY_FOR] === undefined || kinds.includes(request.kind)) {
      continue;
    }
    throw new InputError(`\`${field}\` applies only to ${kinds.join(" and ")} regression.`);
  }
  if (request.noise && request.noiseScale) {
    throw new InputError(
      "`noiseScale` is for a noise that is not known. Leave out it, or `noise`.",
    );
  }
}

/** The deviation divides by n, as in the benchmarks. */
function momentsOf(values: Float64Array): { mean: number; sd: number } {
  const mean = sum(values) / values.length;
  return {
    mean,
    sd: Math.sqrt(values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / values.length),
  };
}

/** As -1 and 1. Unless the user says, the later value is the success: 1, true or yes. */
function outcomesOf(
  column: Column,
  rows: number[],
  { positive, kind }: RegressionRequest,
  warnings: Warning[],
) {
  const { levels, codes } = categoriesOf(column, rows), name = quote(column.name);
  if (levels.length === 1 || (levels.length > 2 && positive === undefined)) {
    throw new InputError(
      `${name} has ${levels.length === 1 ? "only the value" : `${levels.length} values:`} ${
        listed(levels, 6)
      }. ` +
        `${kind} regression needs two${
          levels.length > 2 ? ", or `positive` to set one against the rest" : ""
        }.`,
    );
  }
  const success = positive === undefined
    ? 1
    : requireName(levels, positive, "positive", `values of ${name}`);
  if (positive === undefined && !/^(1|true|yes)$/i.test(levels[1])) {
    const message = `The model is of the chance that ${name} is ${
      quote(levels[1])
    }. \`positive\` changes that.`;
    warnings.push({ code: "positive_value", message });
  }
  return {
    responses: Float64Array.from(codes, (code) => code === success ? 1 : -1),
    positive: levels[success],
  };
}

function requireAll(
  column: Column,
  table: Table,
  rows: number[],
  test: (x: number) => boolean,
  what: string,
) {
  const values = numbersOf(column, table, rows), wrong = values.findIndex((x) => !test(x));
  if (wrong < 0) return values;
  throw new InputError(
    `${quote(column.name)} is ${values[wrong]} in ${
      table.place(rows[wrong])
    }, but must be ${what}.`,
  );
}

/** In place. Without an intercept, centring would change the model. */
function standardized(
  { name, values }: Feature,
  { standardize = true, intercept = true }: RegressionRequest,
) {
  const { mean, sd } = momentsOf(values), varies = values.some((x) => x !== values[0]);
  const centre = standardize === true && intercept ? mean : 0,
    scale = standardize && varies ? sd : 1;
  values.forEach((x, i) => values[i] = (x - centre) / scale);
  return { name, centre, scale };
}

/** The triangle R of [X y] = QR, by Givens rotations. It has the same sums of squared residuals. */
function reduced({ design, responses }: Observations, size: number): Observations {
  const triangle = Array.from({ length: size + 1 }, () => new Float64Array(size + 1));
  const row = new Float64Array(size + 1);
  responses.forEach((y, n) => {
    row.set(design.subarray(n * size, (n + 1) * size));
    row[size] = y;
    triangle.forEach((top, i) => {
      const radius = Math.sqrt(top[i] ** 2 + row[i] ** 2),
        cos = top[i] / radius,
        sin = row[i] / radius;
      for (let j = i; j <= size && radius > 0; j++) {
        const above = top[j];
        top[j] = cos * above + sin * row[j];
        row[j] = cos * row[j] - sin * above;
      }
    });
  });
  return {
    design: Float64Array.from(triangle.flatMap((top) => [...top.subarray(0, size)])),
    responses: Float64Array.from(triangle, (top) => top[size]),
  };
}

function isSeparated({ design, responses }: Observations, mode: Float64Array): boolean {
  const size = mode.length;
  return responses.every((y, n) => y * dot(design.subarray(n * size, (n + 1) * size), mode) > 0);
}

export function defineRegression(
  module: WebAssembly.Module,
  request: RegressionRequest,
  table: Table,
): Defined {
  checkOptions(request);
  const { kind, intercept = true, standardize = true, priorScale = 1, noise } = request;
  const warnings: Warning[] = [], isLinear = kind === "linear";
  const response = requireColumn(table, request.response, "response");
  const exposure = request.exposure === undefined
    ? []
    : [requireColumn(table, request.exposure, "exposure")];
  const columns = featureColumns(table, request, [response, ...exposure], warnings);
  const rows = completeRows(table, [response, ...exposure, ...columns], request, warnings);
  const isCount = (y: number) => Number.isSafeInteger(y) && y >= 0;
  const { responses, positive } = kind === "logistic" || kind === "probit"
    ? outcomesOf(response, rows, request, warnings)
    : {
      responses: requireAll(
        response,
        table,
        rows,
        (y) => isLinear || isCount(y),
        "a whole number from 0",
      ),
      positive: undefined,
    };
  const offsets = exposure[0] &&
    requireAll(exposure[0], table, rows, (x) => x > 0, "positive").map(Math.log);

  const features = featuresOf(table, columns, rows, request, warnings);
  const scalings = features.map((feature) => standardized(feature, request));
  if (intercept) {
    features.unshift({ name: "(Intercept)", values: new Float64Array(rows.length).fill(1) });
    scalings.unshift({ name: "(Intercept)", centre: 0, scale: 1 });
  }
  const size = features.length;
  if (size === 0) throw new InputError("The model has no features and no intercept.");
  const design = new Float64Array(rows.length * size);
  features.forEach(({ values }, j) => values.forEach((x, i) => design[i * size + j] = x));

  // A linear model's coefficients are in the response's units, and so its priors must be.
  const { mean, sd } = momentsOf(responses), inUnits = isLinear && standardize;
  if (isLinear && responses.every((y) => y === responses[0])) {
    throw new InputError(
      `${quote(response.name)} is always ${responses[0]}, so there is nothing to explain.`,
    );
  }
  const coefficients = scalings.map((scaling, j) => ({
    ...scaling,
    priorMean: inUnits && intercept && j === 0 ? mean : 0,
    priorSd: priorScale * (inUnits ? sd : 1),
  }));
  const kept = isLinear ? reduced({ design, responses }, size) : { design, responses };
  const noiseScale = isLinear && !noise ? request.noiseScale ?? sd : undefined;
  const residual = Math.abs(kept.responses[size]) / Math.sqrt(rows.length);
  if (noiseScale && rows.length > size && residual < 1e-9 * sd) {
    throw new InputError(
      `The features give ${quote(response.name)} exactly, so the posterior of the noise is not ` +
        "normalizable. Leave out the one that repeats it, or give `noise`.",
    );
  }
  const optional = Object.entries({ positive, exposure: exposure[0]?.name, noise, noiseScale });
  const stored: StoredTarget = {
    definition: {
      kind,
      response: response.name,
      ...Object.fromEntries(optional.filter(([, value]) => value !== undefined)),
      cases: rows.length,
      coefficients,
    },
    arrays: new Map([
      ["design", doubles(kept.design, kept.responses.length, size)],
      ["responses", doubles(kept.responses)],
    ]),
  };
  if (offsets) stored.arrays.set("offsets", doubles(offsets));

  const from = coefficients.map(({ priorMean }) => priorMean), unit = isLinear ? noise ?? sd : 1;
  const scales = features.map(({ values }, j) =>
    1 / Math.hypot(Math.sqrt(dot(values, values)) / unit, 1 / coefficients[j].priorSd)
  );
  if (noiseScale) from.push(Math.log(sd)), scales.push(1 / Math.sqrt(rows.length));
  const { evaluate, work } = openRegression(module, stored);
  // With no more cases than coefficients, the joint mode is at a noise of zero.
  const moving = Float64Array.from(
    scales,
    (scale, j) => j === size && rows.length <= size ? 0 : scale,
  );
  const { point } = descend(
    evaluate,
    Float64Array.from(from),
    moving,
    Math.min(2000, 50 + 2e8 / work),
  );
  if (positive !== undefined && isSeparated(kept, point)) {
    const message =
      "The features separate the two outcomes perfectly, so the size of the coefficients comes from the prior.";
    warnings.push({ code: "separation", message });
  }
  const spread = Math.max(...point.map((x, j) => Math.hypot(x, 3 * scales[j])));
  return { stored: placed(stored, point, spread), warnings };
}
