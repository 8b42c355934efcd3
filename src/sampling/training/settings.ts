/** What a training run may be told, and each method's defaults. */
import { z } from "zod";
import { InputError } from "../../input_error.ts";
import { MAX_STEPS } from "../family.ts";
import { ARCHITECTURE_FIELDS, inputCount } from "../flow/architecture.ts";
import { type Method, METHODS } from "../methods.ts";
import type { Target } from "../targets/target.ts";

export const REPLAYS = ["none", "local-search", "weighted", "teacher"] as const;
export const DEFAULT_MINUTES = 8;

export const samplerOptions = z.strictObject({
  method: z.enum(METHODS).describe(
    "By default sbg for your own target, and for a benchmark osds, or falcon with samples.",
  ),
  seed: z.int().min(0),
  minutes: z.number().min(0.01).max(10_000).describe(
    `The time to finish in. By default ${DEFAULT_MINUTES}, or no limit if \`updates\` is given.`,
  ),
  updates: z.int().min(1).max(1e8).describe("The most on the method's own losses."),
  tuning: z.int().min(0).max(1e8).describe("The most on the model's own reweighted draws."),
  ...ARCHITECTURE_FIELDS,
  steps: z.int().min(2).max(MAX_STEPS).describe("Of a path, for tb, vargrad and vgs."),
  replay: z.enum(REPLAYS).describe(
    "Where tb, vargrad and osds get points that they would not draw.",
  ),
  exploration: z.number().min(0).max(10).describe(
    "The share added to the first step's variance, at first.",
  ),
  langevin: z.boolean().describe("The drift may follow the energy's gradient."),
  learnedVariance: z.boolean(),
  neighbours: z.int().min(1).max(64).describe("Of each particle, for hollowflow."),
}).partial();

export type SamplerOptions = z.output<typeof samplerOptions>;
/** A method's settings have only the fields that it uses. */
export type SamplerSettings = Required<SamplerOptions>;

function defaultsFor(method: Method, target: Target): SamplerOptions {
  const { size, particles } = target, inputs = inputCount(target), depth = 3;
  switch (method) {
    case "osds":
    case "falcon": {
      // The cost of a Jacobian grows with the inputs, so the network narrows as they do.
      const width = inputs <= 6 ? 64 : inputs <= 16 ? 48 : 16, knots = particles ? 96 : 48;
      const replay = method === "osds" ? { replay: "none" as const } : {};
      return { updates: 20_000, tuning: 6000, width, depth, knots, ...replay };
    }
    case "tb":
    case "vargrad":
      return {
        ...{ updates: 20_000, width: 64, depth, knots: 48, steps: size > 4 ? 32 : 16 },
        ...{ replay: "local-search", exploration: 2, langevin: false, learnedVariance: true },
      };
    case "vgs":
      return { updates: 12_000, width: 48, depth, knots: 48, steps: 48 };
    case "sbg":
      return {
        updates: 10_000,
        tuning: Math.min(40_000, 4000 + 500 * size),
        width: size > 8 ? 128 : 64,
        depth: 2,
      };
    case "hollowflow":
      if (!particles) {
        throw new InputError(`hollowflow is for particles, and ${target.name} has none.`);
      }
      return { updates: 30_000, width: 32, depth: 2, neighbours: Math.min(6, particles - 1) };
  }
}

export function samplerSettings(
  target: Target,
  options: SamplerOptions,
  { defined, hasSamples }: { defined?: boolean; hasSamples?: boolean } = {},
): SamplerSettings {
  const given: SamplerOptions = Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  );
  const { method = defined ? "sbg" : hasSamples ? "falcon" : "osds" } = given;
  const minutes = given.updates ? Infinity : DEFAULT_MINUTES;
  const defaults = { method, seed: 1, minutes, ...defaultsFor(method, target) };
  const unused = Object.keys(given).find((field) => !(field in defaults));
  if (unused) throw new InputError(`\`${unused}\` has no meaning for ${method}. Leave it out.`);
  return { ...defaults, ...given } as SamplerSettings;
}

/** The flags that give these settings. */
export function asFlags(settings: SamplerSettings): string {
  return Object.entries(settings).flatMap(([name, value]) => {
    const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    return value === Infinity ? [] : `--${flag} ${value}`;
  }).join(" ");
}
