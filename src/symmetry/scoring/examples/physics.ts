/** Three regression tasks with known symmetries, from Finzi, Welling and Wilson (2021). */
import { dot } from "../../../numeric/linear_algebra.ts";
import type { Random } from "../../../numeric/random.ts";

export interface PhysicsTask {
  group: string;
  input: string;
  output: string;
  /** The inputs' and then the outputs'. */
  columns: string[];
  row(random: Random): number[];
}

const named = (tensors: string, axes: string) =>
  tensors.split(" ").flatMap((name) => [...axes].map((axis) => name + axis));
const vectors = (random: Random, count: number, size: number, deviation = 1) =>
  Array.from({ length: count }, () => [...random.normals(size, deviation)]);
const minkowski = (a: number[], b: number[]) => 2 * a[0] * b[0] - dot(a, b);

export const PHYSICS_TASKS: Record<"o5" | "inertia" | "scattering", PhysicsTask> = {
  o5: {
    group: "O(5)",
    input: "2T1",
    output: "T0",
    columns: [...named("a b", "12345"), "y"],
    row(random) {
      const [a, b] = vectors(random, 2, 5), [first, second] = [a, b].map((x) => Math.hypot(...x));
      return [...a, ...b, Math.sin(first) - second ** 3 / 2 + dot(a, b) / first / second];
    },
  },
  inertia: {
    group: "O(3)",
    input: "5T0+5T1",
    output: "T2",
    columns: [
      ...named("m", "12345"),
      ...named("r1 r2 r3 r4 r5", "xyz"),
      ...named("Ix Iy Iz", "xyz"),
    ],
    row(random) {
      const masses = [...random.normals(5)].map((x) => Math.log1p(Math.exp(x))),
        places = vectors(random, 5, 3);
      const entry = (i: number, j: number) =>
        dot(masses, places.map((x) => (i === j ? dot(x, x) : 0) - x[i] * x[j]));
      return [
        ...masses,
        ...places.flat(),
        ...Array.from({ length: 9 }, (_, at) => entry(Math.floor(at / 3), at % 3)),
      ];
    },
  },
  scattering: {
    group: "O(1,3)",
    input: "4T1",
    output: "T0",
    columns: [...named("a b c d", "txyz"), "y"],
    row(random) {
      const [a, b, c, d] = vectors(random, 4, 4, 1 / 4), ac = minkowski(a, c), bd = minkowski(b, d);
      const first = ac - minkowski(a, a), second = bd - minkowski(b, b);
      return [
        ...a,
        ...b,
        ...c,
        ...d,
        4 * (minkowski(a, b) * minkowski(c, d) - first * bd - second * ac + 4 * first * second),
      ];
    },
  },
};
