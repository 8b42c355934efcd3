/**
 * HollowFlow's velocity (Gloy and Olsson 2025). Messages pass between edges, with scalars and vectors
 * as in PaiNN, and never backtrack. So a particle moves its own velocity only through the readout,
 * and the divergence takes one reverse pass of that for each axis, however many particles there are.
 */
import { z } from "zod";
import type { Variable } from "../../learning/device/tape.ts";
import { Layers } from "../../learning/layers/layers.ts";
import type { Weights } from "../../learning/layers/weights.ts";
import { architectureSchema } from "../flow/architecture.ts";
import { centre, type Space } from "../targets/target.ts";
import { clockOf, phases, waves } from "../timed_network.ts";
import { type Graph, graphOf } from "./graph.ts";

export const hollowSchema = architectureSchema.omit({ knots: true }).extend({
  neighbours: z.int().min(1).max(64),
});
export type HollowShape = z.output<typeof hollowSchema>;

/** Channels of vectors, and of a distance's sines. */
const VECTORS = 8, WAVES = 24;
/** Under a distance's root. */
const FLOOR = 1e-4;

/** Each edge's source less its target: a column for each axis. */
export type Offsets = Variable[];

export class HollowField {
  readonly axes: number;
  readonly #rounds: number;

  constructor(readonly weights: Weights, readonly shape: HollowShape, readonly space: Space) {
    this.axes = space.size / space.particles!;
    // In a complete graph, one round already reaches every particle.
    this.#rounds = shape.neighbours < space.particles! - 1 ? shape.depth : 1;
    this.flow(new Float64Array(space.size).map((_, i) => i * i), 0);
  }

  graphOf(points: Float64Array): Graph {
    return graphOf(this.space, points, this.shape.neighbours, this.#rounds);
  }

  offsetsOf(
    layers: Layers,
    { sources, targets }: Graph,
    points: Float64Array,
    learn = false,
  ): Offsets {
    const { axes } = this;
    return Array.from({ length: axes }, (_, a) => {
      const offsets = layers.input(sources.length, 1, learn), values = layers.valuesOf(offsets);
      for (let edge = 0; edge < values.length; edge++) {
        values[edge] = points[sources[edge] * axes + a] - points[targets[edge] * axes + a];
      }
      return offsets;
    });
  }

  /** Each edge's push on its target, by axis. The messages see `offsets`, and the readout `last`. */
  pushes(
    layers: Layers,
    graph: Graph,
    times: Float64Array,
    offsets: Offsets,
    last = offsets,
  ): Variable[] {
    const { shape: { width, neighbours }, space: { particles = 1 }, weights } = this;
    const edges = graph.sources.length,
      clocks = clockOf(layers, times),
      { dense, mix, sum } = bound(layers);
    const owners = new Int32Array(2 * edges).map((_, at) =>
      at % 2 ? graph.sources[at >> 1] / particles % times.length : at >> 1
    );
    const clock = layers.router(owners, edges)(clocks);
    const dot = (a: Variable[], b: Variable[]) =>
      a.reduce<Variable | undefined>(
        (total, own, k) => layers.multiplyAdd(own, b[k], total),
        undefined,
      )!;
    const radial = (name: string, own: Offsets) => {
      const square = dot(own, own), inverse = layers.inverseRoot(square, FLOOR);
      const frequencies = weights.get(`${name}.waves`, 1, WAVES, waves(2, (_, unit) => unit));
      const sines = layers.sine(sum(
        layers.spread(weights.get(`${name}.phases`, 1, WAVES, phases), edges),
        layers.times(layers.multiplyAdd(square, inverse), frequencies),
      ));
      return {
        sines: layers.multiplyAdd(sines, dense(`${name}.gains`, [clock], WAVES)),
        directions: own.map((offset) => layers.multiplyAdd(offset, inverse)),
      };
    };

    const { sines, directions } = radial("messages", offsets), share = neighbours ** -0.5;
    let scalars: Variable | undefined, vectors: Variable[] = [];
    for (const [round, links] of graph.links.entries()) {
      const gather = layers.router(links, edges);
      const message = layers.silu(
        dense(`${round}.message`, [sines, clock, ...scalars ? [scalars] : []], width),
      );
      const lengths = sum(mix(`${round}.lengths`, message, VECTORS, share));
      const gates = scalars && sum(mix(`${round}.gates`, message, VECTORS, share));
      vectors = directions.map((direction, a) => {
        const carried = gates && layers.multiplyAdd(vectors[a], gates);
        return sum(gather(layers.multiplyAdd(lengths, direction, carried)), vectors[a]);
      });
      scalars = sum(mix(`${round}.scalars`, gather(message), width, share), scalars);
      const mixed = vectors.map((vector) => sum(mix(`${round}.vectors`, vector, VECTORS)));
      scalars = sum(
        layers.silu(dense(`${round}.update`, [scalars, dot(vectors, mixed)], width)),
        scalars,
      );
    }

    const known = dense("readout.state", [scalars!, clock], width), own = radial("readout", last);
    let hidden = layers.silu(sum(
      known,
      mix("readout.distance", own.sines, width),
      mix("readout.along", dot(vectors, own.directions), width),
    ));
    hidden = sum(layers.silu(dense("readout.hidden", [hidden], width)), hidden);
    const length = sum(mix("readout.length", hidden, 1, 0.1)),
      gates = sum(mix("readout.gates", hidden, VECTORS, 0.1));
    return vectors.map((vector, a) =>
      sum(
        layers.mean(layers.multiplyAdd(vector, gates), VECTORS, 1, 1),
        layers.multiplyAdd(length, own.directions[a]),
      )
    );
  }

  /** The pushes on each particle, less their mean. That leaves the divergence as it was. */
  velocities(layers: Layers, { targets }: Graph, pushes: Variable[], length: number): Float64Array {
    const velocities = new Float64Array(length);
    pushes.forEach((push, a) =>
      layers.valuesOf(push).forEach((x, edge) => velocities[targets[edge] * this.axes + a] += x)
    );
    return centre(this.space, velocities);
  }

  flow(points: Float64Array, time: number): Record<"velocities" | "divergences", Float64Array> {
    using layers = new Layers(this.weights);
    const { size, particles = 1 } = this.space, graph = this.graphOf(points);
    const last = this.offsetsOf(layers, graph, points, true);
    const pushes = this.pushes(
      layers,
      graph,
      Float64Array.of(time),
      this.offsetsOf(layers, graph, points),
      last,
    );
    const divergences = new Float64Array(points.length / size);
    pushes.forEach((push, a) => {
      layers.adjointOf(last[a]).fill(0);
      layers.adjointOf(push).fill(1);
      layers.backward(true);
      layers.adjointOf(last[a]).forEach((slope, edge) =>
        divergences[Math.floor(graph.targets[edge] / particles)] -= slope
      );
    });
    return { velocities: this.velocities(layers, graph, pushes, points.length), divergences };
  }
}

function bound(layers: Layers) {
  return {
    dense: layers.dense.bind(layers),
    mix: layers.mix.bind(layers),
    sum: layers.sum.bind(layers),
  };
}
