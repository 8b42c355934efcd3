/** What a user may ask for as a target. docs/targets.md describes each kind. */
import { z } from "zod";
import { STRUCTURES } from "../../../choice/estimation/options.ts";
import { moleculeSchema } from "../molecule/schema.ts";

export const MOST_COORDINATES = 256, MOST_COMPONENTS = 1000;
/** Of a design matrix. */
export const MOST_CELLS = 2 ** 22;
const MOST_VALUES = 100_000;

export const LINKS = ["logistic", "probit", "poisson", "linear"] as const;

const number = z.number().min(-1e100).max(1e100), scale = z.number().min(1e-12).max(1e12);
const text = z.string().max(4000), word = z.string().min(1).max(200);
/** Columns and alternatives are often numbered. */
const name = z.preprocess((value) => typeof value === "number" ? String(value) : value, word);
const row = z.array(number).min(1).max(MOST_COORDINATES);

/** R unboxes a vector of one, so a single item serves as a list. */
function list<Item extends z.ZodType>(item: Item, most: number) {
  return z.preprocess(
    (value) => value === undefined || Array.isArray(value) ? value : [value],
    z.array(item).max(most),
  );
}

function byName<Value extends z.ZodType>(value: Value) {
  return z.record(word, value).refine(
    (record) => Object.keys(record).length <= 1000,
    "must have at most 1,000 names",
  );
}

function optional<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.object(shape).partial().shape;
}

const tableFields = optional({
  data: z.custom<NonNullable<unknown>>((value) => value !== undefined && value !== null).meta({
    type: ["array", "object", "string"],
    description: "In place of a file: a list of records, an object of columns, or CSV text.",
  }),
  file: z.strictObject({
    separator: word,
    decimal: z.enum([".", ","]),
    encoding: word,
    headerLine: z.int().min(1).max(1e6),
    sheet: name,
  }).partial().describe("Overrides what is detected about the data file."),
});

const dropMissing = z.boolean().describe(
  "Leaves out cases with an empty cell, instead of refusing them.",
);

const formulaSchema = z.strictObject({
  kind: z.literal("formula"),
  ...optional({
    energy: text.describe("E, where the density is exp(-E) / Z."),
    logDensity: text.describe("In place of `energy`: -E. It may have lines like y ~ normal(m, s)."),
    variables: list(word, MOST_COORDINATES).describe(
      "In order, as in x, or b[10] for a vector. By default the unknown names, alphabetically.",
    ),
    bounds: byName(z.array(number.nullable()).length(2)).describe(
      "By variable, its lower and upper bound. Null is none.",
    ),
    start: byName(list(number, MOST_COORDINATES)).describe(
      "By variable, a value at which the energy is finite, if that is hard to find.",
    ),
    constants: byName(z.union([
      number,
      z.array(number.nullable()).min(1).max(MOST_VALUES),
      z.array(row).min(1).max(MOST_VALUES),
    ], "must be a number, a list of numbers or a matrix")).describe(
      "Named numbers, vectors and matrices. Null in a vector is a missing value.",
    ),
  }),
  ...tableFields,
});

const mixtureSchema = z.strictObject({
  kind: z.literal("mixture"),
  means: z.array(list(number, MOST_COORDINATES)).min(1).max(MOST_COMPONENTS).describe(
    "A row for each component.",
  ),
  ...optional({
    weights: list(z.number().positive().max(1e100), MOST_COMPONENTS).describe(
      "They are scaled to sum to one. By default equal.",
    ),
    deviations: list(list(scale, MOST_COORDINATES), MOST_COMPONENTS).describe(
      "One standard deviation for all, one for each component, or a row for each. By default 1.",
    ),
    covariances: z.array(z.array(row).max(MOST_COORDINATES)).max(MOST_COMPONENTS).describe(
      "In place of `deviations`: a matrix for each component, or a list of one for all.",
    ),
  }),
});

export const particlesSchema = z.strictObject({
  kind: z.literal("particles"),
  count: z.int().min(2).max(MOST_COORDINATES / 2).describe("Of identical particles."),
  potential: text.describe(
    "Each pair's energy: lennard-jones, double-well, or a formula in their distance r.",
  ),
  ...optional({
    axes: z.int().min(1).max(3).describe("The dimension of space. By default 3."),
    parameters: byName(number).describe("The constants in the potential."),
    trap: z.number().min(0).max(1e12).describe(
      "k in the energy k / 2 times each squared distance to the centre. By default 0.",
    ),
    temperature: scale.describe("Divides the energy. By default 1."),
  }),
});

const regressionSchema = z.strictObject({
  kind: z.enum(LINKS),
  response: name.describe("The column to explain."),
  ...optional({
    features: list(name, MOST_COORDINATES).describe("By default every other column but an id."),
    categorical: list(name, MOST_COORDINATES).describe("Columns of numbers that are categories."),
    standardize: z.union([z.boolean(), z.literal("scale")], 'must be true, false or "scale"')
      .describe('By default true. "scale" divides by the deviation without centring.'),
    intercept: z.boolean().describe("By default true."),
    priorScale: scale.describe("The deviation of each coefficient's normal prior. By default 1."),
    positive: name.describe("For logistic and probit: the response's value that is a success."),
    exposure: name.describe("For poisson: the column that multiplies the rate."),
    noise: scale.describe("For linear: the errors' deviation, if it is known."),
    noiseScale: scale.describe(
      "For linear: the mean of the noise's exponential prior. By default the response's deviation.",
    ),
    dropMissing,
  }),
  ...tableFields,
});

const choiceSchema = z.strictObject({
  kind: z.literal("choice"),
  formula: text.describe("mlogit's: choice ~ generic | case-specific | alternative-specific."),
  ...optional({
    case: list(name, 10).describe("The column, or columns, that name a case."),
    alternative: name.describe("The column that names the alternative. It makes the data long."),
    alternatives: list(name, 1000).describe("The alternatives to keep."),
    columns: byName(byName(name)).describe(
      "For wide data: each variable's column for each alternative.",
    ),
    available: z.union([word, z.literal(false)], "must be a variable's name, or false").describe(
      "The variable that is 1 where an alternative is available.",
    ),
    weights: name.describe("The variable that says how many times each case counts."),
    filter: text.describe("Keeps the rows where this holds."),
    dropMissing,
    base: name.describe("The alternative that the others are compared with."),
    codes: byName(name).describe("The alternative that each value of the choice stands for."),
    reference: byName(name).describe("The reference value of each categorical variable."),
    covariance: z.enum(STRUCTURES).describe("By default full."),
    factors: z.int().min(1).max(20).describe("For a factor covariance. By default 1."),
    firstVariance: z.number().min(1e-6).max(1e6).describe(
      "The variance of the first utility difference. By default 1.",
    ),
    random: list(word, 25).describe("Coefficients that are normal across cases."),
    method: z.enum(["auto", "ep"]).describe(
      "Beyond four alternatives, auto is the emulator. ep is quicker and less accurate.",
    ),
    priorScale: scale.describe(
      "The prior deviation of a coefficient times its regressor's spread. By default 2.5.",
    ),
    covariancePriorScale: z.number().min(0.01).max(3).describe(
      "How far the prior lets the errors be from independent. By default 0.5.",
    ),
    priors: byName(z.strictObject({ mean: number, sd: scale })).describe(
      "Normal priors by coefficient, in its own units, in place of the default.",
    ),
  }),
  ...tableFields,
});

export const targetSchema = z.discriminatedUnion("kind", [
  formulaSchema,
  mixtureSchema,
  particlesSchema,
  regressionSchema,
  choiceSchema,
  moleculeSchema,
]);

export const TARGET_KINDS = ["formula", "mixture", "particles", ...LINKS, "choice", "molecule"];

export type TargetRequest = z.output<typeof targetSchema>;
export type FormulaRequest = z.output<typeof formulaSchema>;
export type MixtureRequest = z.output<typeof mixtureSchema>;
export type ParticlesRequest = z.output<typeof particlesSchema>;
export type RegressionRequest = z.output<typeof regressionSchema>;
export type ChoiceRequest = z.output<typeof choiceSchema>;
