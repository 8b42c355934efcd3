/** Turning and reordering identical particles, which leaves their energy as it is. */
import type { Random } from "../numeric/random.ts";
import type { Space } from "./targets/target.ts";

/** In place, turns one point's particles in the plane of two axes. */
function turn(point: Float64Array, axes: number, a: number, b: number, angle: number): void {
  const cosine = Math.cos(angle), sine = Math.sin(angle);
  for (let at = 0; at < point.length; at += axes) {
    const x = point[at + a], y = point[at + b];
    point[at + a] = cosine * x - sine * y, point[at + b] = sine * x + cosine * y;
  }
}

function swap(point: Float64Array, axes: number, i: number, j: number): void {
  for (let a = 0; a < axes; a++) {
    const x = point[i * axes + a];
    point[i * axes + a] = point[j * axes + a], point[j * axes + a] = x;
  }
}

/** In place, gives each point a random order, and an orientation by random reflections. */
export function scramble({ size, particles }: Space, points: Float64Array, random: Random): void {
  if (!particles) return;
  const axes = size / particles;
  for (let start = 0; start < points.length; start += size) {
    const point = points.subarray(start, start + size);
    for (let i = particles - 1; i > 0; i--) swap(point, axes, i, random.integer(i + 1));
    for (let mirrors = 2 * axes + random.integer(2); mirrors > 0; mirrors--) {
      const normal = random.fillNormal(new Float64Array(axes));
      const squares = normal.reduce((sum, x) => sum + x * x, 0);
      for (let at = 0; at < size; at += axes) {
        let along = 0;
        for (let a = 0; a < axes; a++) along += 2 * normal[a] * point[at + a] / squares;
        for (let a = 0; a < axes; a++) point[at + a] -= along * normal[a];
      }
    }
  }
}

/** In place, turns and reorders `point` to lie nearer `other`, by the best turn in each plane and every swap that helps. */
export function align(point: Float64Array, other: Float64Array, particles: number): void {
  const axes = point.length / particles;
  for (let round = 0, swapped = true; round < 5 && swapped; round++) {
    swapped = round === 0;
    for (let i = 0; i < particles; i++) {
      for (let j = 0; j < i; j++) {
        let overlap = 0;
        for (let a = 0, p = i * axes, q = j * axes; a < axes; a++, p++, q++) {
          overlap += (point[p] - point[q]) * (other[p] - other[q]);
        }
        if (overlap < 0) swap(point, axes, i, j), swapped = true;
      }
    }
    for (let b = 0; b < axes; b++) {
      for (let a = 0; a < b; a++) {
        let along = 0, across = 0;
        for (let at = 0; at < point.length; at += axes) {
          along += point[at + a] * other[at + a] + point[at + b] * other[at + b];
          across += point[at + a] * other[at + b] - point[at + b] * other[at + a];
        }
        turn(point, axes, a, b, Math.atan2(across, along));
      }
    }
  }
}
