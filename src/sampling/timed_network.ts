/**
 * A network of a point and a time, for samplers that take many small steps. Time only sets biases,
 * gains and splines, so it costs nothing for each draw.
 */
import type { Variable } from "../learning/device/tape.ts";
import type { Layers } from "../learning/layers/layers.ts";
import type { Random } from "../numeric/random.ts";
import type { Architecture } from "./flow/architecture.ts";

const BUMPS = 12;
/** Splines cover plus or minus this, and are flat beyond. */
const REACH = 4;

/** A row for each time from 0 to 1: a constant, and then overlapping bumps. */
export function clockOf(layers: Layers, times: ArrayLike<number>): Variable {
  const clock = layers.input(times.length, BUMPS), values = layers.valuesOf(clock);
  for (let row = 0, at = 0; row < times.length; row++) {
    values[at++] = 1;
    for (let k = 0; k < BUMPS - 1; k++) {
      values[at++] = Math.max(0, 1 - (times[row] * (BUMPS - 2) - k) ** 2 / 4) ** 2;
    }
  }
  return clock;
}

/** Fresh weights into sines: each unit has a frequency of its own. Fine ones in many dimensions would be noise. */
export function waves(inputs: number, unitOf: (row: number, column: number) => number) {
  const frequencies: number[] = [], highest = Math.max(1.5, 24 / inputs);
  return (random: Random, row: number, column: number) =>
    (frequencies[unitOf(row, column)] ??= random.logUniform(0.5, highest) / Math.sqrt(inputs)) *
    random.normal();
}

export const phases = (random: Random) => random.uniform(-Math.PI, Math.PI);

/** Cubic B-splines of each column of `x`. The result has `curves` runs of as many columns. With one curve in the table, all share it. */
function splined(layers: Layers, x: Variable, table: Variable, knots: number, curves: number) {
  const { rows, columns } = x, out = layers.matrix(rows, curves * columns);
  const stride = table.columns > knots ? curves * knots : 0, density = (knots - 3) / (2 * REACH);
  const [points, coefficients] = [x, table].map((own) => layers.valuesOf(own));
  const sweep = (results: Float32Array, tableBar?: Float32Array, pointBar?: Float32Array) => {
    const reverse = tableBar ?? pointBar;
    for (let at = 0, row = 0; row < rows; row++) {
      for (let i = 0; i < columns; i++, at++) {
        const inside = Math.abs(points[at]) < REACH;
        const place = inside ? (points[at] + REACH) * density : points[at] > 0 ? knots - 3 : 0;
        const cell = Math.min(place | 0, knots - 4), u = place - cell, v = 1 - u;
        const a = v * v * v / 6, d = u * u * u / 6, b = 2 / 3 - u * u + 3 * d, c = 1 - a - b - d;
        for (let curve = 0, k = i * stride + cell; curve < curves; curve++, k += knots) {
          const to = (row * curves + curve) * columns + i;
          const p = coefficients[k], q = coefficients[k + 1];
          const r = coefficients[k + 2], s = coefficients[k + 3];
          if (!reverse) results[to] = a * p + b * q + c * r + d * s;
          const bar = results[to];
          if (tableBar) {
            tableBar[k] += a * bar, tableBar[k + 1] += b * bar;
            tableBar[k + 2] += c * bar, tableBar[k + 3] += d * bar;
          }
          if (pointBar && inside) {
            const slope = v * v * (q - p) + (1 + 2 * u * v) * (r - q) + u * u * (s - r);
            pointBar[at] += bar * density * slope / 2;
          }
        }
      }
    }
  };
  sweep(layers.weights.device.view(out));
  return layers.record(out, [x, table], (bar) => {
    const [tableBar, pointBar] = [table, x].map((own) =>
      own.learns ? layers.adjointOf(own) : undefined
    );
    sweep(layers.weights.device.view(bar), tableBar, pointBar);
  });
}

/**
 * `joint` has `outputs` columns, from all the inputs together. `separate` has `curves` splines of each
 * input alone, or with `alike`, one spline for them all. Both start at zero.
 */
export function timedNetwork(
  layers: Layers,
  x: Variable,
  time: number,
  { width, depth, knots }: Architecture,
  { outputs, curves, alike }: { outputs: number; curves: number; alike?: boolean },
): Record<"joint" | "separate", Variable> {
  const { weights } = layers, clock = clockOf(layers, [time]);
  const now = (name: string, columns: number, constant: (random: Random) => number = () => 0) =>
    layers.sum(
      layers.times(
        clock,
        weights.get(name, BUMPS, columns, (random, row) => row ? 0 : constant(random)),
      ),
    );
  const frequencies = weights.get("waves", x.columns, width, waves(x.columns, (_, unit) => unit));
  let hidden = layers.multiplyAdd(
    layers.sine(
      layers.sum(layers.spread(now("phases", width, phases), x.rows), layers.times(x, frequencies)),
    ),
    now("gains", width, () => 1),
  );
  for (let layer = 1; layer < depth; layer++) {
    hidden = layers.silu(layers.sum(
      layers.spread(now(`${layer}.bias`, width), x.rows),
      layers.mix(`${layer}`, hidden, width, 1.7),
    ));
  }
  const table = now("splines", alike ? knots : x.columns * curves * knots);
  return {
    joint: layers.sum(layers.mix("out", hidden, outputs, 0)),
    separate: splined(layers, x, table, knots, curves),
  };
}

/** In about nanoseconds, for one row. */
export function timedWork(inputs: number, outputs: number, { width, depth }: Architecture): number {
  return width * (inputs + outputs + (depth - 1) * width) / 15 + 3 * width * depth + 15 * inputs;
}
