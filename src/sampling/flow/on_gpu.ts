/** A sampler's steps on a GPU. The energies are still taken here, in double precision. */
import type { Gpu } from "../../learning/device/gpu.ts";
import type { Draws } from "../family.ts";
import { seenFrom } from "../frame.ts";
import { equalSteps, inputCount, weightCount } from "./architecture.ts";
import { loadStep } from "./flow.ts";
import { Weigher } from "./flow_transport.ts";
import { type FlowModel, nodesOf } from "./model.ts";

/** Every adapter can bind twice this. */
const WORK_VALUES = 2 ** 24, MOST_ROWS = 2 ** 16;

/** The working memory of one point, in the shader that needs more. */
function workValues({ target, architecture }: FlowModel): number {
  const inputs = inputCount(target);
  return Math.max(
    2 * inputs * (5 * inputs + 2 * architecture.width),
    target.size * (target.size + 2),
  );
}

export function rowsOnGpu(model: FlowModel): number {
  return Math.min(MOST_ROWS, WORK_VALUES / workValues(model));
}

export async function transportOnGpu(
  gpu: Gpu,
  model: FlowModel,
  steps: number,
  noise: Float64Array,
): Promise<Draws> {
  const { target, architecture, frame } = model,
    nodes = nodesOf(model),
    { size, particles = 0 } = target,
    inputs = inputCount(target),
    rows = noise.length / size;
  const { width, depth, knots } = architecture;
  const constants = {
    SIZE: size,
    PARTICLES: particles,
    INPUTS: inputs,
    WIDTH: width,
    DEPTH: depth,
    KNOTS: knots,
  };
  using buffers = gpu.buffers();
  const points = buffers.holding(new Float32Array(noise)),
    field = buffers.zeros(2 * rows * inputs ** 2),
    volumes = buffers.zeros(2 * rows);
  const work = buffers.zeros(rows * workValues(model));
  for (const interval of equalSteps(steps)) {
    const packed = new Float32Array(2 + weightCount(target, architecture)),
      { span, stretch } = loadStep({ weights: packed.subarray(2) }, nodes, interval);
    packed.set([span, stretch]);
    gpu.run("flow_field", [buffers.holding(packed), points, field, work], rows * inputs, constants);
    gpu.run("flow_step", [field, points, volumes, work], rows, constants);
  }
  const moved = new Float64Array(await gpu.read(points, noise.length)),
    found = await gpu.read(volumes, 2 * rows);
  const { energies } = seenFrom(frame, target).evaluate(moved),
    weigher = new Weigher(target, frame, noise);
  for (let row = 0; row < rows; row++) {
    weigher.weigh(row, energies[row], found[2 * row], found[2 * row + 1], found[2 * row + 1] > 0);
  }
  return weigher.draws(moved);
}
