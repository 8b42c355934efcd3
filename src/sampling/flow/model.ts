/** The flows of OSDS and FALCON as a family, and their tensors. */
import { InputError } from "../../input_error.ts";
import type { Stored } from "../../learning/layers/weights.ts";
import { viewsOf } from "../../learning/parameters.ts";
import { describeShape, sizeOf, Tensor } from "../../numeric/tensor.ts";
import { anneal } from "../anneal.ts";
import { type Family, type Model, SEGMENT, type Streams } from "../family.ts";
import { drawNoise, type Space } from "../targets/target.ts";
import {
  type Architecture,
  architectureSchema,
  equalSteps,
  inputCount,
  NODES,
  shapesOf,
  weightCount,
} from "./architecture.ts";
import { loadStep } from "./flow.ts";
import { flowTransport } from "./flow_transport.ts";
import { FlowKernel } from "./kernel.ts";

export type FlowModel = Model<Architecture>;

/** Each of the network's arrays has a first axis for the nodes. */
export function nodeTensors(
  space: Space,
  architecture: Architecture,
  nodes: Float32Array[],
): Stored {
  const shapes = shapesOf(space, architecture), views = nodes.map((node) => viewsOf(shapes, node));
  return new Map(
    Object.entries(shapes).map(([name, shape]) => {
      const data = new Float32Array(NODES * sizeOf(shape));
      views.forEach((view, node) => data.set(view.get(name)!.data, node * sizeOf(shape)));
      return [name, new Tensor([NODES, ...shape], data)];
    }),
  );
}

export function nodesOf({ target, architecture, tensors }: FlowModel): Float32Array[] {
  const shapes = shapesOf(target, architecture), count = weightCount(target, architecture);
  const arrays = Object.entries(shapes).map(([name, own]) => {
    const tensor = tensors.get(name), shape = [NODES, ...own];
    if (!tensor || tensor.shape.join() !== shape.join()) {
      throw new InputError(`Its card calls for a tensor ${name} that is ${describeShape(shape)}.`);
    }
    if (tensor.data.every(Number.isFinite)) return tensor.data;
    throw new InputError(`Its tensor ${name} is not finite.`);
  });
  return Array.from({ length: NODES }, (_, node) => {
    const weights = new Float32Array(count);
    arrays.reduce((at, data) => {
      const length = data.length / NODES;
      weights.set(data.subarray(node * length, (node + 1) * length), at);
      return at + length;
    }, 0);
    return weights;
  });
}

export function noiseFor(space: Space, count: number, streams: Streams): Float64Array {
  const noise = new Float64Array(count * space.size);
  for (let row = 0; row < count; row += SEGMENT) {
    noise.set(
      drawNoise(space, Math.min(SEGMENT, count - row), streams(row / SEGMENT)),
      row * space.size,
    );
  }
  return noise;
}

/** The floating-point operations in the matrix products of one draw's step, with its Jacobian. */
export function stepOperations(space: Space, { width, depth }: Architecture): number {
  const inputs = inputCount(space);
  return 2 * (inputs + 1) * width * (3 * inputs + (depth - 1) * width);
}

export const flows: Family<Architecture> = {
  architecture: architectureSchema,
  inexact: true,
  refines: "after",
  work(target, architecture, steps) {
    const { size } = target;
    const step = stepOperations(target, architecture) / 25 + size ** 3 / 4 +
      weightCount(target, architecture) / 50;
    return steps * step + 50 * size + target.work;
  },
  open(modules, model, { steps, gradients, invert }) {
    const { target, architecture, frame } = model, nodes = nodesOf(model);
    const purpose = gradients ? "pointGradients" : "values";
    const kernel = new FlowKernel(modules.flow, target, architecture, steps, purpose);
    const slots = equalSteps(steps).map((interval, k) =>
      loadStep(kernel.slots[k], nodes, interval)
    );
    const transport = flowTransport(target, frame, kernel, slots, invert);
    return {
      draw: (count, streams) => transport(noiseFor(target, count, streams)),
      refine: (count, streams, annealing, random) =>
        anneal(target, transport, noiseFor(target, count, streams), annealing, random),
    };
  },
};
