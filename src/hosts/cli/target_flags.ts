/** The flags that say what a sampler is to be trained on. */
import { explainIssue } from "../../../routes/explain_issue.ts";
import { InputError, quote } from "../../input_error.ts";
import type { TargetFiles } from "../../sampling/targets/defined/mod.ts";
import {
  TARGET_KINDS,
  type TargetRequest,
  targetSchema,
} from "../../sampling/targets/defined/schema.ts";
import { TARGET_NAMES } from "../../sampling/targets/mod.ts";
import { serverLimits } from "../limits.ts";
import type { Arguments, Flag } from "./command.ts";
import { flagOf, readInput } from "./send.ts";
import {
  type FieldFlag,
  fieldsFrom,
  FILE_FLAGS,
  fileFrom,
  listFlag,
  mapFlag,
  numberFlag,
  TABLE_FLAGS,
  toNumber,
} from "./table_request.ts";

function toBounds(text: string): unknown {
  const ends = text.split(":").map((end) =>
    /^\s*([-+]?inf(inity)?)?\s*$/i.test(end) ? null : toNumber(end)
  );
  if (ends.length === 2) return ends;
  throw new InputError(
    `--bounds has ${quote(text)}, but takes NAME=LOW:HIGH, as in p=0:1,s=0: where s is positive.`,
  );
}

const toTruth = ([text]: string[]) => text === "true" || (text !== "false" && text);
const { method: _method, draws: _draws, seed: _seed, ...LAYOUT_FLAGS } = TABLE_FLAGS;

const FIELDS: Record<string, FieldFlag> = {
  energy: { value: "TEXT", help: "A formula for E, where the density is exp(-E) / Z" },
  "log-density": { value: "TEXT", help: "A formula for -E" },
  variables: listFlag("The formula's, as in x,b[10] (default: its unknown names)"),
  bounds: mapFlag("X=LOW:HIGH", "A variable's bounds. Either may be left out", toBounds),
  constants: mapFlag("NAME=N", "The formula's constants", toNumber),
  start: mapFlag("X=N", "A point at which the formula is finite", toNumber),
  particles: numberFlag("How many particles"),
  axes: numberFlag("The dimension of their space (default: 3)"),
  potential: { value: "TEXT", help: "lennard-jones, double-well, or a formula in r" },
  parameters: mapFlag("NAME=N", "The potential's constants", toNumber),
  trap: numberFlag("The stiffness of a spring from each particle to their centre"),
  temperature: numberFlag("Of particles (default: 1), or of a molecule in K (default: 300)"),
  solvent: { value: "NAME", help: "A molecule's: obc1 (the default), obc2 or none" },
  "cis-trans": { value: "NAME", help: "Its peptide and double bonds: kept (the default) or both" },
  response: { value: "COLUMN", help: "What a regression explains" },
  features: listFlag("Its columns (default: all the others)"),
  categorical: listFlag("Columns of numbers that are categories"),
  standardize: {
    value: "HOW",
    help: "true (the default), false, or scale for no centring",
    read: toTruth,
  },
  intercept: { value: "BOOL", help: "true (the default) or false", read: toTruth },
  "prior-scale": numberFlag("The coefficients' prior deviation (default: 1; for choice 2.5)"),
  positive: { value: "VALUE", help: "The response's value that is a success" },
  exposure: { value: "COLUMN", help: "Multiplies a Poisson rate" },
  noise: numberFlag("A linear model's error deviation, if it is known"),
  "noise-scale": numberFlag("Otherwise, the mean of its exponential prior"),
  formula: { value: "TEXT", help: "A choice model's, as in `choice fit`" },
  base: { value: "NAME", help: "The alternative that the others are compared with" },
  covariance: { value: "NAME", help: "full (the default), factor, diagonal or independent" },
  factors: numberFlag("For a factor covariance (default: 1)"),
  "first-variance": numberFlag("The variance of the first utility difference (default: 1)"),
  random: listFlag("Coefficients that are normal across cases"),
  codes: mapFlag("1=A,2=B", "What the values of the choice's column stand for"),
  reference: mapFlag("NAME=VALUE", "The reference value of a categorical variable"),
  ...LAYOUT_FLAGS,
};

const FILES = ["data", "prmtop", "coordinates"] as const;

export const TARGET_FLAGS: Record<string, Flag> = {
  target: {
    value: "NAME",
    help: `${[...TARGET_NAMES, ...TARGET_KINDS].join(", ")}, or a .json or .yaml file`,
  },
  data: { value: "FILE", help: "The target's table. For a built-in target, samples of it" },
  prmtop: { value: "FILE", help: "A molecule's Amber topology" },
  coordinates: { value: "FILE", help: "One structure of it: .inpcrd, .rst7 or PDB" },
  ...FIELDS,
  ...FILE_FLAGS,
};

const read = (path: string) => readInput(path, serverLimits());

/** JSON is YAML too. */
async function definitionIn(path: string): Promise<Record<string, unknown>> {
  const bytes = await read(path), { parse } = await import("yaml");
  const { decodeText } = await import("../../formats/tables/encoding.ts");
  let content;
  try {
    content = parse(decodeText(bytes), { logLevel: "error" });
  } catch (error) {
    throw new InputError(`${path} is not valid YAML or JSON: ${(error as Error).message}`);
  }
  if (TARGET_KINDS.includes(content?.kind)) return content;
  throw new InputError(`${path} needs a \`kind\`, which is one of ${TARGET_KINDS.join(", ")}.`);
}

function checkedRequest(given: Record<string, unknown>, flagged: string[]): TargetRequest {
  const { shape } = targetSchema.options.find((option) =>
    option.shape.kind.safeParse(given.kind).success
  )!;
  const stray = flagged.find((field) => !Object.hasOwn(shape, field));
  if (stray) throw new InputError(`--${flagOf(stray)} does not apply to a ${given.kind} target.`);
  const { data, error } = targetSchema.safeParse(given, { reportInput: true });
  if (data) return data;
  throw new InputError(
    error.issues.slice(0, 3).map((issue) => explainIssue(issue, Object.keys(shape))).join(" "),
  );
}

/** A built-in target's name, or what `defineTarget` takes. Flags win over a file's fields. */
export async function targetFrom(
  args: Arguments,
): Promise<string | { request: TargetRequest; files: TargetFiles }> {
  const implied = args.has("energy") || args.has("log-density")
    ? "formula"
    : args.has("prmtop")
    ? "molecule"
    : args.has("potential")
    ? "particles"
    : undefined;
  const name = args.text("target") ?? implied, isFile = /\.(json|ya?ml)$/i.test(name ?? "");
  if (name !== undefined && TARGET_NAMES.includes(name)) {
    const stray = Object.keys(TARGET_FLAGS).slice(2).find((flag) => args.has(flag));
    if (stray) throw new InputError(`--${stray} does not apply to ${name}, which is built in.`);
    return name;
  }
  if (name === undefined || !(isFile || TARGET_KINDS.includes(name))) {
    throw new InputError(
      `--target is ${
        name === undefined ? "missing" : quote(name)
      }, but must be one of ${TARGET_FLAGS.target.help}.`,
    );
  }
  const { particles, ...fields } = fieldsFrom(args, FIELDS);
  if (particles !== undefined) fields.count = particles;
  Object.assign(fields, fileFrom(args));
  const stored = isFile ? await definitionIn(name) : { kind: name }, files: TargetFiles = {};
  const request = checkedRequest({ ...stored, ...fields }, Object.keys(fields));
  for (const flag of FILES) if (args.has(flag)) files[flag] = await read(args.text(flag)!);
  return { request, files };
}
