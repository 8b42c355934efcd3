import { indexOfName, listed, requireName } from "../../../formats/names.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { ChoiceRequest } from "../../request.ts";
import type { Sample, SampleOptions } from "../data/sample.ts";
import { MAX_PARAMETERS, type References, type Regressor } from "../design.ts";
import type { StandardErrors, Structure } from "../options.ts";
import type { Fixed, Part } from "./parameters.ts";
import type { Priors } from "./priors.ts";

/** docs/estimation.md describes each field. */
export interface FitSpec
  extends SampleOptions, Pick<ChoiceRequest, "method" | "draws" | "seed" | "errors"> {
  formula: string;
  reference?: References;
  family?: "probit" | "logit";
  covariance?: Structure;
  factors?: number;
  firstVariance?: number;
  random?: string[];
  randomCorrelated?: boolean;
  fixed?: Record<string, number>;
  penalty?: number;
  priors?: Priors;
  standardErrors?: StandardErrors;
  recheck?: boolean;
}

const PROBIT_ONLY = [
  "covariance",
  "factors",
  "firstVariance",
  "random",
  "penalty",
  "method",
  "draws",
  "seed",
  "errors",
] as const;

/** Refuses options that contradict each other. */
export function checkSpec(spec: FitSpec, { ranked }: Sample): void {
  const family = spec.errors?.family ?? "normal",
    unused = PROBIT_ONLY.find((name) => spec[name] !== undefined);
  const conflicts: [unknown, string][] = [
    [
      spec.family === "logit" && unused,
      `\`${unused}\` applies only to the probit. Leave it out, or change \`family\`.`,
    ],
    [spec.factors && spec.covariance !== "factor", '`factors` needs `covariance` to be "factor".'],
    [
      spec.randomCorrelated && !spec.random?.length,
      "`randomCorrelated` needs `random`, the coefficients that are random.",
    ],
    [
      spec.random?.length && family !== "normal",
      "`random` coefficients are normal, and need normal `errors`.",
    ],
    [
      ranked && family === "gumbel",
      'Rankings cannot have correlated Gumbel `errors`. Use normal or t errors, or the `family` "logit".',
    ],
    [
      spec.standardErrors === "cluster" && !spec.cluster,
      "Clustered standard errors need `cluster`, the variable that names the groups.",
    ],
    [
      spec.cluster && (spec.standardErrors ?? "cluster") !== "cluster",
      '`cluster` needs `standardErrors` to be "cluster", or left out.',
    ],
  ];
  const conflict = conflicts.find(([holds]) => holds);
  if (conflict) throw new InputError(conflict[1]);
}

/** A variable's name stands for all of its coefficients. */
export function randomRegressors({ random = [] }: FitSpec, regressors: Regressor[]): number[] {
  const names = regressors.map(({ name }) => name);
  const indices = random.flatMap((wanted) => {
    const own = [...names.keys()].filter((c) =>
      indexOfName([names[c].split("=")[0]], wanted) === 0
    );
    return own.length > 0 ? own : [requireName(names, wanted, "random", "coefficients")];
  });
  return [...new Set(indices)].sort((a, b) => a - b);
}

const bare = (name: string) => name.replace(/\s+/g, "");
const swapped = (name: string) => name.replace(/^cov\((.*),(.*)\)$/, "cov($2,$1)");

/** Looks up `fixed` whatever the letter case, the spaces, and the order within cov(). */
export function fixedValues({ fixed = {} }: FitSpec): Fixed {
  const keys = Object.keys(fixed).map(bare), values = Object.values(fixed);
  return (name) =>
    values[indexOfName(keys, bare(name))] ?? values[indexOfName(keys, swapped(bare(name)))];
}

export function checkParameters({ fixed = {} }: FitSpec, { parameters }: Part): void {
  const held = parameters.filter((parameter) => parameter.fixed).flatMap((
    { name },
  ) => [bare(name), swapped(bare(name))]);
  const unknown = Object.keys(fixed).find((name) => indexOfName(held, bare(name)) < 0);
  if (unknown === undefined) return;
  throw new InputError(
    `\`fixed\` has ${
      quote(unknown)
    }, which is not a parameter that can be held. The parameters are ` +
      `${
        listed(parameters.map(({ name }) => name))
      }; those of correlated random coefficients cannot be held.`,
  );
}

export function checkParameterCount(count: number): void {
  if (count <= MAX_PARAMETERS) return;
  throw new InputError(
    `The model has ${count} parameters, over the limit of ${MAX_PARAMETERS}. Use fewer terms, or a simpler \`covariance\` such as "factor".`,
    "over_limit",
  );
}
