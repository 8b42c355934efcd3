/** Flow matching on straight paths, each from noise that is turned and reordered to suit its sample. */
import { Layers } from "../../learning/layers/layers.ts";
import { Trainee } from "../../learning/layers/trainee.ts";
import { Weights } from "../../learning/layers/weights.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import type { Random } from "../../numeric/random.ts";
import { pickRows } from "../../numeric/tensor.ts";
import { progressAt } from "../flow/architecture.ts";
import { align } from "../symmetries.ts";
import { drawNoise } from "../targets/target.ts";
import { type Course, descent, type Lesson } from "../training/course.ts";
import { HollowField } from "./field.ts";

const BATCH_EDGES = 768, FEWEST_POINTS = 8, ROUND = 64, PEAK_RATE = 5e-3;

/** The rows from the smallest to the largest. Pairing two batches so is optimal transport on their size. */
function bySize(rows: Float64Array, size: number): Float64Array {
  const squares = new Float64Array(rows.length / size);
  rows.forEach((x, at) => squares[Math.floor(at / size)] += x * x);
  return pickRows(
    rows,
    size,
    Int32Array.from(squares.keys()).sort((a, b) => squares[a] - squares[b]),
  );
}

export function hollowCourse({ settings, target, modules, examples, random }: Lesson): Course {
  const { size, particles = 1 } = target, { width, depth, updates } = settings;
  const neighbours = Math.min(settings.neighbours, particles - 1),
    architecture = { width, depth, neighbours };
  const weights = new Weights(new Workspace(modules.layers), random);
  const field = new HollowField(weights, architecture, target), trainee = new Trainee(weights);
  const batch = Math.max(FEWEST_POINTS, Math.ceil(BATCH_EDGES / particles / neighbours));

  function update(rate: number, random: Random): number {
    const picks = new Int32Array(batch).map(() => random.integer(examples.length / size));
    const samples = bySize(pickRows(examples, size, picks), size);
    const noise = bySize(drawNoise(target, batch, random), size);
    for (let at = 0; at < noise.length; at += size) {
      align(noise.subarray(at, at + size), samples.subarray(at, at + size), particles);
    }
    const times = new Float64Array(batch).map(() => random.uniform());
    const points = noise.map((z, at) =>
      z + progressAt(times[Math.floor(at / size)]) * (samples[at] - z)
    );
    using layers = new Layers(weights);
    const graph = field.graphOf(points);
    const pushes = field.pushes(layers, graph, times, field.offsetsOf(layers, graph, points));
    const misses = field.velocities(layers, graph, pushes, points.length).map((velocity, at) =>
      velocity - samples[at] + noise[at]
    );
    pushes.forEach((push, a) => {
      const bar = layers.adjointOf(push);
      graph.targets.forEach((particle, edge) =>
        bar[edge] = misses[particle * field.axes + a] / batch
      );
    });
    layers.backward();
    trainee.update(rate);
    return misses.reduce((sum, miss) => sum + miss * miss, 0) / misses.length;
  }

  return {
    architecture,
    stepCounts: [4, 8, 16],
    state: trainee.state,
    tensors: () => weights.tensors(),
    stages: [
      descent("Flow matching", updates, { peakRate: PEAK_RATE, roundLength: ROUND }, update),
    ],
  };
}
