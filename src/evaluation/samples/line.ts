/** Wasserstein distances on a line, and those built from them. */
import type { Random } from "../../numeric/random.ts";
import { pickRows } from "../../numeric/tensor.ts";
import { type Distance, type Features, type Pool, spacedReference, squaredGap } from "./pool.ts";

/** Sorts by the leading bits with the rows packed under them, and then mends the near ties. */
function orderOf(values: Float64Array): Int32Array {
  const keys = new BigUint64Array(values.length), halves = new Uint32Array(keys.buffer);
  new Uint32Array(Float32Array.from(values).buffer).forEach((bits, row) => {
    halves[2 * row] = row;
    halves[2 * row + 1] = bits >>> 31 ? ~bits : bits | 0x80000000;
  });
  keys.sort();
  const order = new Int32Array(values.length).map((_, k) => halves[2 * k]);
  for (let start = 0, end = 1; end <= order.length; end++) {
    if (halves[2 * end + 1] === halves[2 * start + 1]) continue;
    if (end - start > 1) order.subarray(start, end).sort((i, j) => values[i] - values[j]);
    start = end;
  }
  return order;
}

/** The mean of |x - y|^power when equal quantiles are matched. The weights need not sum to one. */
function quantileCost(values: Float64Array, power: 1 | 2): Distance {
  const order = orderOf(values), sorted = pickRows(values, 1, order), count = order.length;
  const [xs, ys, xLevels, yLevels] = [0, 1, 2, 3].map(() => new Float64Array(count + 1));
  return (first, second) => {
    let n = 0, m = 0, firstSum = 0, secondSum = 0;
    for (let k = 0; k < count; k++) {
      const a = first[order[k]], b = second[order[k]];
      xs[n] = ys[m] = sorted[k];
      xLevels[n] = firstSum += a;
      yLevels[m] = secondSum += b;
      n += +(a > 0);
      m += +(b > 0);
    }
    let cost = 0;
    for (let i = 0, j = 0, level = 0; i < n && j < m;) {
      const x = xLevels[i] * secondSum, y = yLevels[j] * firstSum, next = Math.min(x, y);
      const gap = Math.abs(xs[i] - ys[j]);
      cost += (next - level) * (power === 1 ? gap : gap * gap);
      level = next;
      i += +(x <= y);
      j += +(y <= x);
    }
    return cost / (firstSum * secondSum);
  };
}

export function lineDistance(values: Float64Array, power: 1 | 2): Distance {
  const cost = quantileCost(values, power);
  return (first, second) => cost(first, second) ** (1 / power);
}

/** Unit vectors, with a row for each. */
export function randomDirections(count: number, size: number, random: Random): Float64Array {
  const directions = random.normals(count * size);
  for (let at = 0; at < directions.length; at += size) {
    const row = directions.subarray(at, at + size), length = Math.hypot(...row);
    row.set(row.map((x) => x / length));
  }
  return directions;
}

/** The root mean square of W2 along each direction. */
export function slicedDistance({ size, points }: Features, directions: Float64Array): Distance {
  const costs = Array.from({ length: directions.length / size }, (_, k) => {
    const shadows = new Float64Array(points.length / size);
    for (let row = 0, at = 0; row < shadows.length; row++) {
      for (let i = k * size; i < (k + 1) * size; i++) shadows[row] += directions[i] * points[at++];
    }
    return quantileCost(shadows, 2);
  });
  return (first, second) =>
    Math.sqrt(costs.reduce((sum, cost) => sum + cost(first, second), 0) / costs.length);
}

export const ANCHORS = 1000;
const NEIGHBOR = 4;

/**
 * W1 between the logs of each point's distance to its fourth nearest among some reference points,
 * which are set aside. That stands in for an energy, and so sees a mode that is too wide.
 */
export function neighborDistance(pool: Pool, { size, points }: Features): Distance {
  const rows = spacedReference(pool, Math.min(ANCHORS, Math.ceil(pool.referenceCount / 4)));
  const anchors = pickRows(points, size, rows),
    nearest = new Float64Array(Math.min(NEIGHBOR, rows.length));
  const logs = pool.weights.map((_, row) => {
    const last = nearest.fill(Infinity).length - 1;
    for (let k = 0; k < rows.length; k++) {
      const squared = squaredGap(points, row, anchors, k, size);
      if (squared >= nearest[last]) continue;
      nearest[last] = squared;
      for (let at = last; at > 0 && nearest[at - 1] > squared; at--) {
        nearest[at] = nearest[at - 1];
        nearest[at - 1] = squared;
      }
    }
    return Math.log(nearest[last] + 1e-300) / 2;
  });
  const distance = lineDistance(logs, 1), kept = logs.map(() => 1);
  for (const row of rows) kept[row] = 0;
  return (first, second) =>
    distance(first.map((x, i) => x * kept[i]), second.map((x, i) => x * kept[i]));
}
