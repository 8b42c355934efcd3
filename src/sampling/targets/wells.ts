/** Targets whose coordinates are independent, each with a polynomial energy. */
import type { Random } from "../../numeric/random.ts";
import type { Definition } from "./mod.ts";

/** The coefficients of 1, x, x^2 and x^4. */
type Well = readonly [number, number, number, number];

/** Outside plus or minus `REACH`, every well here has under 1e-15 of its mass. */
const REACH = 8, CELLS = 2048;

/**
 * The trapezoid rule, which converges geometrically on such a density, and exact draws by rejection
 * under a step function.
 */
function tabulate([constant, linear, quadratic, quartic]: Well) {
  const density = (x: number) =>
    Math.exp(-constant - x * (linear + x * (quadratic + x * x * quartic)));
  const width = 2 * REACH / CELLS, edge = (cell: number) => cell * width - REACH;
  const ceilings = new Float64Array(CELLS), cumulative = new Float64Array(CELLS);
  let mass = 0, total = 0;
  for (let cell = 0; cell < CELLS; cell++) {
    mass += density(edge(cell)) * width;
    // Inside a cell, a peak passes the higher end by far less than this margin.
    ceilings[cell] = 1.01 * Math.max(density(edge(cell)), density(edge(cell + 1)));
    cumulative[cell] = total += ceilings[cell];
  }
  const draw = (random: Random): number => {
    const level = random.uniform(0, total);
    let cell = 0;
    for (let step = CELLS / 2; step >= 1; step /= 2) {
      if (cumulative[cell + step - 1] < level) cell += step;
    }
    const x = edge(cell + random.uniform());
    return random.uniform(0, ceilings[cell]) < density(x) ? x : draw(random);
  };
  return { logMass: Math.log(mass), draw };
}

/** Beyond five wells, most modes are too light to draw, so each four are taken apart. */
function signPatterns(points: Float64Array, stride: number, wellCount: number) {
  const each = wellCount > 5 ? 4 : wellCount, groups = wellCount / each;
  const members = new Int32Array(points.length / stride / each).map((_, k) => {
    let code = k % groups;
    for (let i = k * each; i < (k + 1) * each; i++) code = 2 * code + +(points[i * stride] > 0);
    return code;
  });
  return { count: groups << each, members };
}

/** `pattern` begins with a double well, and repeats until there are `size` coordinates. */
export function wells(description: string, size: number, pattern: Well[]): Definition {
  const tables = pattern.map(tabulate), repeats = size / pattern.length;
  return {
    description,
    size,
    spread: 1.8,
    work: 4 * size,
    logZ: repeats * tables.reduce((sum, { logMass }) => sum + logMass, 0),
    formula: { form: "wells", constants: Array<Well[]>(repeats).fill(pattern).flat(2) },
    modes: (points) => signPatterns(points, pattern.length, repeats),
    draw: (count, random) =>
      new Float64Array(count * size).map((_, i) => tables[i % tables.length].draw(random)),
  };
}
