import { Layers } from "../../src/learning/layers/layers.ts";
import type { HollowField } from "../../src/sampling/hollow/field.ts";

/** The trace of one point's whole Jacobian, the ordinary way: one forward pass, and a reverse pass of the whole network for each coordinate. */
export function fullTrace(field: HollowField, point: Float64Array, time: number): number {
  using layers = new Layers(field.weights);
  const graph = field.graphOf(point), { sources, targets } = graph;
  const offsets = field.offsetsOf(layers, graph, point, true);
  const pushes = field.pushes(layers, graph, Float64Array.of(time), offsets);
  let trace = 0;
  for (let particle = 0; particle < field.space.particles!; particle++) {
    pushes.forEach((push, axis) => {
      layers.adjointOf(offsets[axis]).fill(0);
      layers.adjointOf(push).set(targets.map((target) => +(target === particle)));
      layers.backward(true);
      layers.adjointOf(offsets[axis]).forEach((slope, edge) =>
        trace += slope * (+(sources[edge] === particle) - +(targets[edge] === particle))
      );
    });
  }
  return trace;
}
