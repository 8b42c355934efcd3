import { kernelModule } from "../../src/hosts/package_files.ts";
import { Dense } from "../../src/numeric/algebra.ts";
import { dot, tabulate, times } from "../../src/numeric/linear_algebra.ts";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import {
  discover,
  type Discovery,
  type DiscoveryData,
  type DiscoveryRequest,
  planDiscovery,
} from "../../src/symmetry/discovery/discover.ts";
import { figure, median, section } from "../measure.ts";

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

type Law = (input: number[]) => number[];

/** Standard normal inputs, and a law's outputs plus normal noise. */
export function simulate(
  law: Law,
  { rows, columns, noise }: { rows: number; columns: number; noise: number },
  random: Random,
): DiscoveryData {
  const inputs = new Dense(rows, columns, random.normals(rows * columns));
  const outputs = Array.from({ length: rows }, (_, row) => law([...inputs.row(row)]));
  return {
    inputs: new Tensor([rows, columns], inputs.data),
    outputs: new Tensor(
      [rows, outputs[0].length],
      Float64Array.from(outputs.flat(), (y) => y + noise * random.normal()),
    ),
  };
}

export function circulant(perturbation: number, random: Random): Law {
  const kernel = random.normals(6);
  const matrix = tabulate(6, 6, (i, j) => kernel[(j - i + 6) % 6] + perturbation * random.normal());
  return (x) => times(matrix, x);
}

export const discoverIn = (request: DiscoveryRequest, data: DiscoveryData) =>
  discover(planDiscovery(request, data), { algebra: kernelModule("algebra"), report() {} });

/** Each law's first argument is the size of the break. */
const PROBLEMS: {
  name: string;
  request: DiscoveryRequest;
  columns: number;
  noise: number;
  law(amount: number, random: Random): Law;
}[] = [{
  name: "Circulant, Z(6), linear",
  request: { groups: ["Z(6)"], input: "T1", output: "T1", layers: 1 },
  columns: 6,
  noise: 0.1,
  law: circulant,
}, {
  name: "Pair force, O(3)",
  request: { groups: ["O(3)"], input: "2T1", output: "T1" },
  columns: 6,
  noise: 0.03,
  law: (amount) => (x) => {
    const gap = [0, 1, 2].map((i) => (x[i] - x[3 + i]) * (i === 2 ? 1 + amount : 1));
    return gap.map((own) => 3 * own / (1 + dot(gap, gap)));
  },
}, {
  name: "Set function, S(5)",
  request: { groups: ["S(5)"], input: "T1", output: "T0" },
  columns: 5,
  noise: 0.2,
  law: (amount) => (x) => [
    x.reduce(
      (sum, own, i) => sum + Math.sin(1.5 * own) + amount * own * x[(i + 1) % 5],
      Math.max(...x),
    ),
  ],
}, {
  name: "Invariant task, O(5), no noise",
  request: { groups: ["O(5)"], input: "2T1", output: "T0" },
  columns: 10,
  noise: 0,
  law: (amount) => (x) => {
    const a = x.slice(0, 5), b = x.slice(5), [first, second] = [Math.hypot(...a), Math.hypot(...b)];
    return [
      Math.sin(first) - second ** 3 / 2 + dot(a, b) / (first * second) + 3 * amount * a[0] * b[1],
    ];
  },
}];

export async function discovery(): Promise<string> {
  const rows = [];
  for (const { name, request, columns, noise, law } of PROBLEMS) {
    for (const [amount, right] of [[0, "holds"], [0.3, "broken"]] as const) {
      const found: Discovery[] = [], seconds = [];
      for (const seed of SEEDS) {
        const random = new Random(seed, 99), start = performance.now();
        const data = simulate(law(amount, random), { rows: 250, columns, noise }, random);
        found.push(await discoverIn({ ...request, seed }, data));
        seconds.push((performance.now() - start) / 1000);
      }
      const count = (verdict: string) =>
        found.filter(({ candidates }) => candidates[0].verdict === verdict).length;
      const range = (digits: number, pick: (own: Discovery) => number) =>
        [Math.min, Math.max].map((end) => end(...found.map(pick)).toFixed(digits)).join(" to ");
      rows.push([
        name,
        amount > 0 ? "broken" : "symmetric",
        count(right),
        count("undecided"),
        range(0, ({ candidates }) => candidates[0].logEvidenceRatio),
        range(2, ({ layers }) => Math.min(...layers.map((own) => own.equivariantShare))),
        figure(median(seconds)),
      ]);
    }
  }
  return section(
    "Symmetry discovery",
    `Verdicts on ${SEEDS.length} seeds, with 250 rows, of which 200 are fitted, and default settings but for the circulant's one layer. ` +
      "The breaks are noise of deviation 0.3 on the circulant's entries, an axis stretched by 30%, products of neighbouring items, and a product of two coordinates. " +
      "The share is that of the least equivariant layer.",
    [
      [
        "Problem",
        "Data",
        "Right",
        "Undecided",
        "Log evidence ratio",
        "Equivariant share",
        "Median seconds",
      ],
      ...rows,
    ],
  );
}
