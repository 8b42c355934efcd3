/**
 * L-BFGS for energies that may have walls, poles and no minimum at all. Unlike numeric/lbfgs.ts it
 * is in double precision, counts its evaluations, and lengthens steps as well as shortening them.
 */
import type { Target } from "../target.ts";

export interface Spot {
  point: Float64Array;
  energy: number;
}

const MEMORY = 12;

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function addScaled(sum: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * x[i];
}

/** `scales` are rough widths of the coordinates. One of zero holds its coordinate. */
export function descend(
  evaluate: Target["evaluate"],
  from: Float64Array,
  scales: Float64Array,
  evaluations: number,
): Spot {
  const at = (point: Float64Array) => {
    const { energies: [energy], gradients } = evaluate(point);
    evaluations--;
    for (let i = 0; i < gradients.length; i++) gradients[i] *= scales[i];
    return { point, energy, slope: gradients };
  };
  const pairs: { step: Float64Array; change: Float64Array; bend: number }[] = [];
  let here = at(from);
  while (evaluations > 0) {
    const way = here.slope.map((x) => -x);
    const shares = pairs.map(({ step, change, bend }) => {
      const share = dot(step, way) / bend;
      addScaled(way, -share, change);
      return share;
    });
    const [last] = pairs;
    const scale = last ? last.bend / dot(last.change, last.change) : 1 / Math.hypot(1, ...way);
    for (let i = 0; i < way.length; i++) way[i] *= scale;
    for (let k = pairs.length - 1; k >= 0; k--) {
      addScaled(way, shares[k] - dot(pairs[k].change, way) / pairs[k].bend, pairs[k].step);
    }
    const fall = -dot(here.slope, way), start = here;
    if (!(fall > 1e-11)) break;

    const along = (t: number) => at(start.point.map((x, i) => x + t * way[i] * scales[i]));
    let length = 1, there = along(1);
    const hasFallen = () => there.energy < start.energy - 1e-4 * length * fall;
    while (!hasFallen() && length > 1e-18 && evaluations > 0) there = along(length /= 4);
    if (!hasFallen()) {
      if (pairs.splice(0).length === 0) break;
      continue;
    }
    while (length >= 1 && -dot(there.slope, way) > 0.9 * fall && evaluations > 0) {
      const further = along(8 * length);
      if (!(further.energy < there.energy)) break;
      there = further, length *= 8;
    }
    const step = way.map((x) => length * x), change = there.slope.map((x, i) => x - start.slope[i]);
    const bend = dot(step, change);
    if (bend > 0) pairs.unshift({ step, change, bend }), pairs.splice(MEMORY);
    here = there;
  }
  return { point: here.point, energy: here.energy };
}
