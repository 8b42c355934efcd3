/** A matrix group, by its generators on a base space. */
import { determinant, Matrix } from "ml-matrix";
import { InputError, quote, refuseOver } from "../../input_error.ts";
import { type Rows, tabulate } from "../../numeric/linear_algebra.ts";

const LARGEST_BASE = 256;
const MOST_GENERATORS = 64;

export interface Group {
  name: string;
  size: number;
  /** Elements. Spare ones cost nothing if they only permute coordinates and change signs, and shrink the solve. */
  discrete: Rows[];
  /** With those elements, these generate the Lie algebra. */
  infinitesimal: Rows[];
}

export interface Generators {
  generators?: Rows[];
  lieGenerators?: Rows[];
}

const permutation = (n: number, image: (j: number) => number) =>
  tabulate(n, n, (i, j) => +(i === image(j)));
const negating = (n: number, ...axes: number[]) =>
  tabulate(n, n, (i, j) => i !== j ? 0 : axes.includes(i) ? -1 : 1);
/** Generates a rotation in the plane of two neighbouring axes or, with a sign of 1, a boost. */
const mixing = (n: number, axis: number, sign = -1) =>
  tabulate(
    n,
    n,
    (i, j) => i === axis + 1 && j === axis ? 1 : i === axis && j === axis + 1 ? sign : 0,
  );

function turn(n: number): Rows {
  const [cos, sin] = [Math.cos, Math.sin].map((f) => f(2 * Math.PI / n)).map((x) =>
    4 % n === 0 ? Math.round(x) : x
  );
  return [[cos, -sin], [sin, cos]];
}

/** Rotations of the axes from `first` on. Quarter turns carry one plane's generator to every other plane. */
function rotations(n: number, first: number): Omit<Group, "name"> {
  const quarterTurns = Array.from({ length: Math.max(0, n - 1 - first) }, (_, k) => {
    const axis = first + k, plane = mixing(n, axis);
    return tabulate(n, n, (i, j) => plane[i][j] || +(i === j && i !== axis && i !== axis + 1));
  });
  return {
    size: n,
    discrete: quarterTurns,
    infinitesimal: n - first > 1 ? [mixing(n, first)] : [],
  };
}

function extended(
  group: Omit<Group, "name">,
  discrete: Rows[],
  infinitesimal: Rows[] = [],
): Omit<Group, "name"> {
  return {
    ...group,
    discrete: [...group.discrete, ...discrete],
    infinitesimal: [...group.infinitesimal, ...infinitesimal],
  };
}

const finite = (...discrete: Rows[]) => ({ size: discrete[0].length, discrete, infinitesimal: [] });
const lorentz = (n: number, ...discrete: Rows[]) =>
  extended(rotations(n + 1, 1), discrete, [mixing(n + 1, 0, 1)]);

/** By the name up to its n, each with its largest n. */
const FAMILIES = new Map<string, [number, (n: number) => Omit<Group, "name">]>([
  ["SO(", [32, (n) => rotations(n, 0)]],
  ["O(", [32, (n) => extended(rotations(n, 0), [negating(n, 0)])]],
  ["SO+(1,", [31, (n) => lorentz(n)]],
  ["SO(1,", [31, (n) => lorentz(n, negating(n + 1, 0, 1))]],
  ["O(1,", [31, (n) => lorentz(n, negating(n + 1, 0), negating(n + 1, 1))]],
  ["S(", [
    LARGEST_BASE,
    (n) =>
      finite(
        permutation(n, (j) => j < 2 ? (j + 1) % Math.min(n, 2) : j),
        permutation(n, (j) => (j + 1) % n),
      ),
  ]],
  ["Z(", [LARGEST_BASE, (n) => finite(permutation(n, (j) => (j + 1) % n))]],
  ["C(", [1000, (n) => finite(turn(n))]],
  ["D(", [1000, (n) => finite(turn(n), negating(2, 0))]],
]);

function factorOf(text: string): Group {
  const [, letters, lorentzian = "", digits] = /^([A-Z]+\+?)_?\(?(1,)?(\d{1,6})\)?$/.exec(text) ??
    [];
  const start = `${letters}(${lorentzian}`,
    [largest, make] = FAMILIES.get(start) ?? [],
    n = Number(digits);
  if (!make || n < 1) {
    const known = [...FAMILIES.keys()].map((name) => `${name}n)`).join(", ");
    throw new InputError(
      `\`group\` has ${
        quote(text)
      }, but must be ${known}, a product such as "S(5) x O(3)", or {"generators": [...]}.`,
    );
  }
  refuseOver(n, largest!, `In ${start}n), n`, "Use a smaller group.");
  return { name: `${start}${n})`, ...make(n) };
}

/** It acts on arrays with an axis for each factor, flattened by rows. */
function productOf(left: Group, right: Group): Group {
  const size = left.size * right.size, { size: n } = right;
  refuseOver(size, LARGEST_BASE, "The dimension that the product acts on", "Use smaller groups.");
  const both = (kind: "discrete" | "infinitesimal") => [
    ...left[kind].map((g) =>
      tabulate(size, size, (i, j) => i % n === j % n ? g[Math.floor(i / n)][Math.floor(j / n)] : 0)
    ),
    ...right[kind].map((g) =>
      tabulate(size, size, (i, j) => Math.floor(i / n) === Math.floor(j / n) ? g[i % n][j % n] : 0)
    ),
  ];
  return {
    name: `${left.name} x ${right.name}`,
    size,
    discrete: both("discrete"),
    infinitesimal: both("infinitesimal"),
  };
}

function ownGroup({ generators = [], lieGenerators = [] }: Generators): Group {
  const all = [...generators, ...lieGenerators], size = all[0]?.length;
  if (
    !size ||
    all.some((matrix) => matrix.length !== size || matrix.some((row) => row.length !== size))
  ) {
    throw new InputError(
      "`group` needs `generators` or `lieGenerators`, all of them square matrices of one size.",
    );
  }
  refuseOver(size, LARGEST_BASE, "The generators' size", "Use a smaller base space.");
  refuseOver(
    all.length,
    MOST_GENERATORS,
    "The number of generators",
    "A few usually generate the whole group.",
  );
  const singular = generators.findIndex((matrix) =>
    !(Math.abs(determinant(new Matrix(matrix))) > 1e-12)
  );
  if (singular >= 0) {
    throw new InputError(
      `\`group.generators\`[${singular}] has no inverse. If it is infinitesimal, put it in \`lieGenerators\`.`,
    );
  }
  return { name: "custom", size, discrete: generators, infinitesimal: lieGenerators };
}

export function groupOf(given: string | Generators): Group {
  if (typeof given !== "string") return ownGroup(given);
  return given.toUpperCase().replace(/\s/g, "").replace("⁺", "+").split(/[X×*]/).map(factorOf)
    .reduce(productOf);
}
