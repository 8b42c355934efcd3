/** A trained sampler of any family, and how it is stored. */
import { z } from "zod";
import { readSafetensors, writeSafetensors } from "../formats/safetensors.ts";
import { InputError } from "../input_error.ts";
import { type Stored, storedArray } from "../learning/layers/weights.ts";
import { checkedCard, type ModelCard } from "../model_store.ts";
import { Tensor } from "../numeric/tensor.ts";
import { type Family, MAX_STEPS, type Model } from "./family.ts";
import { familyOf, METHODS } from "./methods.ts";
import type { SamplingModules } from "./modules.ts";
import type { StoredTarget } from "./targets/defined/mod.ts";
import { namedTarget } from "./targets/mod.ts";
import type { Target } from "./targets/target.ts";

export const SAMPLER_KIND = "flow-sampler", FORMAT_VERSION = 1;
/** Before the names of a defined target's own arrays. */
const TARGET_PREFIX = "target.";

/** What serving reads. A card says more. */
const cardSchema = z.looseObject({
  kind: z.literal(SAMPLER_KIND),
  formatVersion: z.literal(FORMAT_VERSION),
  target: z.string(),
  definition: z.looseObject({ kind: z.string() }).optional(),
  method: z.enum(METHODS),
  architecture: z.looseObject({}),
  defaultSteps: z.int().min(1).max(MAX_STEPS),
  heldOut: z.array(z.looseObject({ steps: z.int(), reliable: z.boolean() })).optional(),
  /** Found without the model, so that it shows when the model misses a mode. */
  reference: z.looseObject({ logZ: z.number(), standardError: z.number().min(0) }),
});

export type SamplerCard = z.output<typeof cardSchema>;
/** With the weights' file, all that it takes to draw. */
export type Blueprint = Pick<SamplerCard, "target" | "definition" | "method" | "architecture">;

export async function readCard(name: string, given: ModelCard): Promise<SamplerCard> {
  const card = checkedCard(name, given, FORMAT_VERSION, cardSchema);
  const { architecture } = await familyOf(card.method);
  checkedCard(name, given, FORMAT_VERSION, z.object({ architecture }));
  return card;
}

export async function targetOf(
  modules: SamplingModules,
  target: string | StoredTarget,
): Promise<Target> {
  if (typeof target === "string") return namedTarget(modules.energy, target);
  return (await import("./targets/defined/open.ts")).openTarget(modules, target);
}

export function writeModel(
  { frame, tensors }: Pick<Model, "frame" | "tensors">,
  target?: StoredTarget,
): Uint8Array {
  const { origin, scales, factor } = frame,
    size = scales.length,
    all = new Map<string, Tensor>([
      ["origin", new Tensor([size], origin)],
      ["scales", new Tensor([size], scales)],
      ...tensors,
    ]);
  if (factor) all.set("factor", new Tensor([size, size], factor));
  for (const [name, array] of target?.arrays ?? []) all.set(TARGET_PREFIX + name, array);
  return writeSafetensors({ tensors: all, metadata: new Map() });
}

export function storedTargetOf(
  definition: StoredTarget["definition"],
  tensors: Stored,
): StoredTarget {
  const own = [...tensors].filter(([name]) => name.startsWith(TARGET_PREFIX));
  return {
    definition,
    arrays: new Map(own.map(([name, array]) => [name.slice(TARGET_PREFIX.length), array])),
  };
}

export async function readModel(
  modules: SamplingModules,
  { target: name, definition, method, architecture }: Blueprint,
  bytes: Uint8Array,
): Promise<{ family: Family; model: Model }> {
  const { tensors } = readSafetensors(bytes);
  const target = await targetOf(
      modules,
      definition ? storedTargetOf(definition, tensors) : name,
    ),
    { size } = target;
  const read = (own: string, count = size) => Float64Array.from(storedArray(tensors, own, count));
  const origin = read("origin"), scales = read("scales");
  const factor = tensors.has("factor") ? read("factor", size * size) : undefined;
  const round = !factor && origin.every((x) => x === 0) && scales.every((x) => x === scales[0]);
  if (
    scales.some((scale, i) => scale <= 0 || (factor && factor[i * size + i] <= 0)) ||
    (target.particles && !round)
  ) {
    throw new InputError("Its scales must be positive, and for particles equal, about the origin.");
  }
  const model = { target, frame: { origin, scales, factor }, architecture, tensors };
  return { family: await familyOf(method), model };
}
