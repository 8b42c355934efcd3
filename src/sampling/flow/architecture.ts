/**
 * The network u(x, t, h). Its dependence on the time t and the step size h is all in its weights,
 * which are interpolated between those stored at a few nodes. Conditioning therefore costs nothing
 * for each draw, and each step of 1, 2, 4 or 8 has a node to itself.
 */
import { z } from "zod";
import { parameterCount, type Shapes } from "../../learning/parameters.ts";
import type { Space } from "../targets/target.ts";

export const ARCHITECTURE_FIELDS = {
  width: z.int().min(8).max(256).describe("Units in a layer."),
  depth: z.int().min(1).max(8).describe("Hidden layers. The first has sines."),
  knots: z.int().min(4).max(512).describe("Coefficients in each input's own spline."),
};
export const architectureSchema = z.object(ARCHITECTURE_FIELDS);
export type Architecture = z.output<typeof architectureSchema>;

/** The network sees the coordinates, or for particles the distances of all pairs. */
export function inputCount({ size, particles }: Space): number {
  return particles ? particles * (particles - 1) / 2 : size;
}

/** One node's weights, in the order that the kernel has them. */
export function shapesOf(space: Space, { width, depth, knots }: Architecture): Shapes {
  const inputs = inputCount(space), units = [inputs, ...Array(depth).fill(width), 2 * inputs];
  const layers = units.slice(1).flatMap((count, i) => [
    [`layer${i + 1}.weights`, [units[i], count]],
    [`layer${i + 1}.biases`, [count]],
  ]);
  return { ...Object.fromEntries(layers), splines: [inputs, knots] };
}

export function weightCount(space: Space, architecture: Architecture): number {
  return parameterCount(shapesOf(space, architecture));
}

/** A step from one time to another, in either direction. Noise is at 0 and the target at 1. */
export interface Interval {
  from: number;
  to: number;
}

export function equalSteps(count: number): Interval[] {
  return Array.from({ length: count }, (_, k) => ({ from: k / count, to: (k + 1) / count }));
}

/** The step counts that training fine-tunes, in its order. Others interpolate between them. */
export const TUNED_STEPS = [8, 4, 2, 1, 16];

/** How far along the path a time is. It slows near the target, where the detail forms. */
export function progressAt(time: number): number {
  return time * (2 - time);
}

/** The factors on the network's two outputs, the shift and the log scale. */
export interface Gains {
  span: number;
  stretch: number;
}

/** A step of no length is taken with this span, so that its shift over the span is the velocity. */
const INSTANT = 2 ** -10;

/** Scales shrink fastest at the end, when the last of the noise leaves a narrow mode. */
export function gainsOf({ from, to }: Interval): Gains {
  const span = progressAt(to) - progressAt(from) || INSTANT;
  return { span, stretch: span / (1.1 - (from + to) / 2) };
}

/** For each step size, the nodes that are spread evenly over the times where it can start. */
const LEVELS = [
  { size: 0, nodes: 9 },
  { size: 1 / 8, nodes: 8 },
  { size: 1 / 4, nodes: 4 },
  { size: 1 / 2, nodes: 2 },
  { size: 1, nodes: 1 },
];

/** The nodes of steps of no length come first. */
export const INSTANT_NODES = LEVELS[0].nodes;
export const NODES = LEVELS.reduce((count, { nodes }) => count + nodes, 0);

/** Nodes and their shares, which sum to one. */
export type Blend = [node: number, share: number][];

/** Steps backward have nodes of their own, numbered from `NODES`. Only training has those. */
export function blendOf({ from, to }: Interval): Blend {
  const size = Math.abs(to - from), place = size < 1 ? Math.min(from, to) / (1 - size) : 0;
  const upper = Math.max(1, LEVELS.findIndex((level) => level.size >= size));
  const rise = (size - LEVELS[upper - 1].size) / (LEVELS[upper].size - LEVELS[upper - 1].size);
  const blend: Blend = [];
  let first = 0;
  LEVELS.forEach(({ nodes }, level) => {
    const share = level === upper ? rise : level === upper - 1 ? 1 - rise : 0;
    for (let k = 0; k < nodes; k++) {
      const hat = share * (1 - Math.abs(place * (nodes - 1) - k));
      if (share > 0 && hat > 1e-9) blend.push([first + k + (to < from && level ? NODES : 0), hat]);
    }
    first += nodes;
  });
  return blend;
}
