/** A trained sampler, and how it is stored. */
import { z } from "zod";
import { readSafetensors, writeSafetensors } from "../../formats/safetensors.ts";
import { InputError } from "../../input_error.ts";
import { viewsOf } from "../../learning/parameters.ts";
import { checkedCard, type ModelCard } from "../../model_store.ts";
import { describeShape, sizeOf, Tensor } from "../../numeric/tensor.ts";
import type { Target } from "../targets/target.ts";
import type { Frame } from "../transport.ts";
import { type Architecture, equalSteps, NODES, shapesOf, weightCount } from "./architecture.ts";
import { loadStep } from "./flow.ts";
import { flowTransport } from "./flow_transport.ts";
import { FlowKernel } from "./kernel.ts";

export const SAMPLER_KIND = "flow-sampler", FORMAT_VERSION = 1;
export const METHODS = ["osds", "falcon"] as const;
export type Method = typeof METHODS[number];

export const MAX_STEPS = 128;
export const ARCHITECTURE_RANGES = { width: [8, 256], depth: [1, 8], knots: [4, 512] } as const;

const within = ([least, most]: readonly [number, number]) => z.int().min(least).max(most);

/** What serving reads. A card says more. */
const cardSchema = z.looseObject({
  kind: z.literal(SAMPLER_KIND),
  formatVersion: z.literal(FORMAT_VERSION),
  target: z.string(),
  method: z.enum(METHODS),
  architecture: z.object({
    width: within(ARCHITECTURE_RANGES.width),
    depth: within(ARCHITECTURE_RANGES.depth),
    knots: within(ARCHITECTURE_RANGES.knots),
  }),
  defaultSteps: within([1, MAX_STEPS]),
  heldOut: z.array(z.looseObject({ steps: z.int(), reliable: z.boolean() })).optional(),
  /** Found without the model, so that it shows when the model misses a mode. */
  reference: z.looseObject({ logZ: z.number(), standardError: z.number().min(0) }),
});

export type SamplerCard = z.output<typeof cardSchema>;

export interface FlowModel {
  target: Target;
  architecture: Architecture;
  frame: Frame;
  nodes: Float32Array[];
}

export function readCard(name: string, card: ModelCard): SamplerCard {
  return checkedCard(name, card, FORMAT_VERSION, cardSchema);
}

/** Each of the network's arrays has a first axis for the nodes. */
export function writeWeights({ target, architecture, frame, nodes }: FlowModel): Uint8Array {
  const shapes = shapesOf(target, architecture), views = nodes.map((node) => viewsOf(shapes, node));
  const tensors = new Map<string, Tensor>([
    ["origin", new Tensor([target.size], frame.origin)],
    ["scales", new Tensor([target.size], frame.scales)],
  ]);
  for (const [name, shape] of Object.entries(shapes)) {
    const data = new Float32Array(NODES * sizeOf(shape));
    views.forEach((view, node) => data.set(view.get(name)!.data, node * sizeOf(shape)));
    tensors.set(name, new Tensor([NODES, ...shape], data));
  }
  return writeSafetensors({ tensors, metadata: new Map() });
}

export function readWeights(
  target: Target,
  architecture: Architecture,
  bytes: Uint8Array,
): FlowModel {
  const { tensors } = readSafetensors(bytes), shapes = shapesOf(target, architecture);
  const read = (name: string, shape: readonly number[]) => {
    const tensor = tensors.get(name);
    if (!tensor || tensor.shape.join() !== shape.join()) {
      throw new InputError(`Its card calls for a tensor ${name} that is ${describeShape(shape)}.`);
    }
    if (tensor.data.every(Number.isFinite)) return tensor.data;
    throw new InputError(`Its tensor ${name} is not finite.`);
  };
  const [origin, scales] = ["origin", "scales"].map((name) =>
    Float64Array.from(read(name, [target.size]))
  );
  const round = origin.every((x) => x === 0) && scales.every((x) => x === scales[0]);
  if (scales.some((scale) => scale <= 0) || (target.particles && !round)) {
    throw new InputError("Its scales must be positive, and for particles equal, about the origin.");
  }
  const count = weightCount(target, architecture);
  const nodes = Array.from({ length: NODES }, () => new Float32Array(count));
  const views = nodes.map((node) => viewsOf(shapes, node));
  for (const [name, shape] of Object.entries(shapes)) {
    const data = read(name, [NODES, ...shape]), length = sizeOf(shape);
    views.forEach((view, i) =>
      view.get(name)!.data.set(data.subarray(i * length, (i + 1) * length))
    );
  }
  return { target, architecture, frame: { origin, scales }, nodes };
}

export interface Use {
  steps: number;
  /** The transport will be asked for gradients. */
  gradients?: boolean;
  invert?: boolean;
}

/** The model in so many steps, on a kernel of its own. */
export function transportOf(
  module: WebAssembly.Module,
  { target, architecture, frame, nodes }: FlowModel,
  { steps, gradients, invert }: Use,
) {
  const purpose = gradients ? "pointGradients" : "values";
  const kernel = new FlowKernel(module, target, architecture, steps, purpose);
  const slots = equalSteps(steps).map((interval, k) => loadStep(kernel.slots[k], nodes, interval));
  return flowTransport(target, frame, kernel, slots, invert);
}
