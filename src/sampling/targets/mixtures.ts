import type { Definition } from "./mod.ts";
import { nearestRow } from "./target.ts";

/** The first outputs of Matsumoto and Nishimura's MT19937, at most 227 of them. */
function mersenneTwister(seed: number, count: number): number[] {
  const state = [seed];
  for (let i = 1; i < 624; i++) {
    state.push(Math.imul(1812433253, state[i - 1] ^ (state[i - 1] >>> 30)) + i | 0);
  }
  return Array.from({ length: count }, (_, i) => {
    const joined = (state[i] & 0x80000000) | (state[i + 1] & 0x7fffffff);
    let word = state[i + 397] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    word ^= word >>> 11;
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    return word ^ (word >>> 18);
  });
}

/** The FAB benchmark draws these with `torch.rand` under seed 0, in single precision. */
export function fortyMeans(): number[] {
  return mersenneTwister(0, 80).map((word) => Math.fround(((word & 0xffffff) / 2 ** 23 - 1) * 40));
}

export function gridMeans(): number[] {
  return Array.from({ length: 25 }, (_, k) => [5 * Math.floor(k / 5) - 10, 5 * (k % 5) - 10])
    .flat();
}

/** Equal round normals in the plane. */
export function mixture(means: number[], deviation: number, spread: number): Definition {
  const components = means.length / 2;
  return {
    description: `${components} equal normals in the plane`,
    size: 2,
    spread,
    work: 4 * components,
    logZ: 0,
    formula: { form: "mixture", constants: [components, deviation ** 2, ...means] },
    modes: (points) => ({
      count: components,
      members: new Int32Array(points.length / 2).map((_, row) => nearestRow(means, 2, points, row)),
    }),
    draw(count, random) {
      const points = random.normals(2 * count, deviation);
      for (let i = 0; i < points.length; i += 2) {
        const k = 2 * random.integer(components);
        points[i] += means[k];
        points[i + 1] += means[k + 1];
      }
      return points;
    },
  };
}
