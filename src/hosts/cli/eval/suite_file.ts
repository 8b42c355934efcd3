/** Reads a suite, and checks all of it before anything runs. */
import { basename, dirname, extname, join, resolve } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { auditRoute } from "../../../../routes/audit.ts";
import { evaluateEditsRoute } from "../../../../routes/editing.ts";
import { evaluationRoutes } from "../../../../routes/evaluate.ts";
import { explainIssue } from "../../../../routes/explain_issue.ts";
import { FILE_FIELDS, MODEL_FIELDS } from "../../../../routes/jobs/task_fields.ts";
import type { Operation } from "../../../../routes/operation.ts";
import { fieldKinds } from "../../../../routes/schemas.ts";
import { weightsRoute } from "../../../../routes/weights.ts";
import { type Threshold, thresholdSchema } from "../../../evaluation/suite/thresholds.ts";
import { decodeText } from "../../../formats/tables/encoding.ts";
import { InputError, quote } from "../../../input_error.ts";
import { statOf } from "../../../jobs/disk.ts";

const [samplesRoute, choiceRoute] = evaluationRoutes;
const ROUTES = {
  samples: samplesRoute,
  weights: weightsRoute,
  choice: choiceRoute,
  symmetry: auditRoute,
  edits: evaluateEditsRoute,
};
const KINDS = [...Object.keys(ROUTES), "card"];

const fileSchema = z.strictObject({
  file: z.string(),
  name: z.string().optional(),
  columns: z.array(z.union([z.string(), z.int().min(1)], "must be a name, or a number from 1")).min(
    1,
  ).optional(),
});

/** A file, or the array itself. */
export type ArrayReference = z.output<typeof fileSchema> | unknown[];

const request = z.record(z.string(), z.unknown()).optional();
const checkSchema = z.strictObject({
  name: z.union([z.string().min(1), z.number().transform(String)], "must be text"),
  samples: request,
  weights: request,
  choice: request,
  symmetry: request,
  edits: request,
  card: z.string().optional(),
  thresholds: z.record(z.string(), thresholdSchema).optional(),
  gate: z.boolean().optional(),
});

const suiteSchema = z.strictObject({
  name: z.string().optional(),
  baseline: z.string().optional(),
  checks: z.array(z.unknown()).nullish(),
});

export interface Check {
  name: string;
  thresholds: Record<string, Threshold>;
  gate: boolean;
  /** A route with its plain fields and its arrays, or a served model's name. */
  subject: {
    route: Operation;
    fields: Record<string, unknown>;
    arrays: Map<string, ArrayReference>;
    /** The paths of files and folders that the server must be given first. */
    uploads: Map<string, string>;
  } | string;
}

export interface Suite {
  name: string;
  baselinePath: string;
  checks: Check[];
}

function checked<Schema extends z.ZodObject>(
  schema: Schema,
  value: unknown,
  place: string,
): z.output<Schema> {
  const { data, error } = schema.safeParse(value, { reportInput: true });
  if (!error) return data;
  const keys = Object.keys(schema.shape),
    isObject = value instanceof Object && !Array.isArray(value);
  const reasons = isObject
    ? error.issues.slice(0, 3).map((issue) => explainIssue(issue, keys)).join(" ")
    : `It must be a mapping, with keys from ${keys.join(", ")}.`;
  throw new InputError(`${place}: ${reasons}`);
}

/** A model that is not a path here is taken to be one that the server has. */
function uploadsIn(given: Record<string, unknown>, folder: string): Map<string, string> {
  return new Map(
    Object.entries(given).flatMap(([field, value]) => {
      if (typeof value !== "string") return [];
      const path = resolve(folder, value),
        isModel = MODEL_FIELDS.includes(field) && (/[\\/]/.test(value) || statOf(path));
      return isModel || FILE_FIELDS.includes(field) ? [[field, path] as const] : [];
    }),
  );
}

function subjectOf(
  route: Operation,
  given: Record<string, unknown>,
  folder: string,
  place: string,
) {
  const kinds = fieldKinds(route.body!), { namedInputs, ...rest } = given;
  const named = route === auditRoute && namedInputs instanceof Object;
  const entries = named
    ? [
      ...Object.entries(rest),
      ...Object.entries(namedInputs).map(([name, value]) =>
        [`namedInputs.${name}`, value] as const
      ),
    ]
    : Object.entries(given);
  const isArray = ([field]: readonly [string, unknown]) =>
    kinds.has(field) || (named && field.startsWith("namedInputs."));
  const arrays = new Map(
    entries.filter(isArray).map(([field, value]): [string, ArrayReference] => {
      if (Array.isArray(value) && kinds.get(field) !== "bytes") return [field, value];
      const reference = checked(
        fileSchema,
        typeof value === "string" ? { file: value } : value,
        `${place}, \`${field}\``,
      );
      return [field, { ...reference, file: resolve(folder, reference.file) }];
    }),
  );
  const uploads = route === evaluateEditsRoute
    ? uploadsIn(given, folder)
    : new Map<string, string>();
  // Files are read only when the check runs, so here they need only be present.
  const deferred = [...[...kinds.keys()].filter((field) => arrays.has(field)), ...uploads.keys()];
  const lenient = route.body!.extend(
    Object.fromEntries(deferred.map((field) => [field, z.unknown().optional()])),
  );
  const fields = checked(
    lenient,
    Object.fromEntries(entries.filter((entry) => !isArray(entry))),
    place,
  );
  return { route, fields, arrays, uploads };
}

function checkOf(given: unknown, folder: string, place: string): Check {
  const { name, thresholds = {}, gate, card, ...requests } = checked(checkSchema, given, place);
  const asked = Object.entries(requests), named = `${place} (${quote(name)})`;
  if (asked.length + +(card !== undefined) !== 1) {
    throw new InputError(`${named} needs exactly one of ${KINDS.join(", ")}.`);
  }
  const limited = Object.keys(thresholds).length > 0;
  if (gate === false && !limited) {
    throw new InputError(`${named} has no gate and no thresholds, so it could never fail.`);
  }
  const subject = card ??
    subjectOf(ROUTES[asked[0][0] as keyof typeof ROUTES], asked[0][1], folder, named);
  return { name, thresholds, gate: gate ?? (!limited || card !== undefined), subject };
}

/** Paths in it are relative to its own folder. JSON is YAML too. */
export function readSuite(path: string, bytes: Uint8Array): Suite {
  let content: unknown;
  try {
    const text = decodeText(bytes);
    content = parse(text, { merge: true, logLevel: "error" });
  } catch (error) {
    throw new InputError(`${path} is not valid YAML or JSON: ${(error as Error).message}`);
  }
  const { name, baseline, checks: given } = checked(suiteSchema, content ?? {}, path);
  if (!given?.length) {
    throw new InputError(`${path} has no checks, so it would pass without testing anything.`);
  }
  const folder = dirname(path), stem = basename(path, extname(path));
  const checks = given.map((check, i) => checkOf(check, folder, `${path}, check ${i + 1}`));
  const repeated = checks.find((check, i) =>
    checks.findIndex((other) => other.name === check.name) < i
  );
  if (repeated) throw new InputError(`${path} has two checks named ${quote(repeated.name)}.`);
  const baselinePath = baseline === undefined
    ? join(folder, `${stem}.baseline.json`)
    : resolve(folder, baseline);
  return { name: name ?? stem, baselinePath, checks };
}
