/** What is stored of a molecule, and its checks. Lengths are in nm, energies in kJ/mol and angles in radians. */
import { z } from "zod";
import { InputError } from "../../../input_error.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import { moleculeSchema } from "./schema.ts";

/** As in kernels/wasm/molecule/tables.ts. */
export const MOST_ATOMS = 128;
export const MOST_TERMS = 20_000, MOST_PERIODS = 12, MOST_CELLS = 96;

/** In the order of the sampler's coordinates. */
export const FREE = 0, TORSION = 1, ANGLE = 2, BOND = 3;

export type Rows = number[][];

export interface ForceField {
  /** Two atoms, k and r0, for k (r - r0)^2. */
  bonds: Rows;
  /** Three atoms, k and a0. */
  angles: Rows;
  /** Four atoms, n, k and p, for k (1 + cos(n t - p)). */
  torsions: Rows;
  /** CMAP: five atoms, the cells a side, and the first row of the map in `grids`. */
  corrections: Rows;
  /** Coefficients of periodic cubic B-splines, one a row, with both angles from -pi. */
  grids: Rows;
  /** For each i and j < i: q, A and B, for q / r + A / r^12 - B / r^6. */
  pairs: Rows;
  /** For each atom: its charge, radius and screening factor. */
  born: Rows;
  /** Pairs of end atoms that differ only in name. */
  twins: Rows;
}

export interface Layout {
  /**
   * An atom, three earlier ones, and the coordinates that are its bond to the first, its angle with
   * the second and its torsion with the third. The first three rows have 0 for what they lack.
   */
  placements: Rows;
  /** The kind, the centre of u, and the start and width of the range that u is mapped onto. */
  coordinates: Rows;
  /** L in u = centre + L z. Lower triangular, and diagonal in the free torsions. */
  factor: Rows;
  /** One row: the z of least energy. */
  start: Rows;
}

/** Not strict, since a card may say more for its reader. */
const definitionSchema = z.object({
  ...moleculeSchema.shape,
  /** As in `ALA2:CA`. */
  atoms: z.array(z.string().max(200)).min(3).max(MOST_ATOMS),
});

export interface Molecule extends ForceField, Layout {
  definition: z.infer<typeof definitionSchema>;
}

export interface StoredMolecule {
  definition: Molecule["definition"];
  arrays: Map<string, Tensor>;
}

type Table = keyof (ForceField & Layout);

/** The width of each table, how many of its first columns are atoms, and any fixed count of rows. */
function shapesFor(n: number): Record<Table, [width: number, atoms: number, rows?: number]> {
  const size = 3 * n - 6;
  return {
    bonds: [4, 2],
    angles: [5, 3],
    torsions: [7, 4],
    corrections: [7, 5],
    grids: [1, 0],
    pairs: [3, 0, n * (n - 1) / 2],
    born: [3, 0, n],
    twins: [2, 2],
    placements: [7, 4, n],
    coordinates: [4, 0, size],
    factor: [size, 0, size],
    start: [size, 0, 1],
  };
}

export function storedOf(molecule: Molecule): StoredMolecule {
  const { definition } = molecule;
  const arrays = Object.entries(shapesFor(definition.atoms.length)).map(([name, [width]]) => {
    const rows = molecule[name as Table];
    return [name, new Tensor([rows.length, width], Float64Array.from(rows.flat()))] as const;
  });
  return { definition, arrays: new Map(arrays) };
}

export function isIndex(value: number, count: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < count;
}

function check(sound: unknown, part: string): asserts sound {
  if (sound) return;
  throw new InputError(
    `The stored molecule is damaged, in its ${part}. Define it again from its files.`,
    "malformed",
  );
}

function checkLayout({ placements, coordinates, factor }: Layout): void {
  const placed = new Set<number>(), used = new Set<number>();
  placements.forEach((row, k) => {
    const earlier = row.slice(1, 1 + Math.min(k, 3)), own = row.slice(4, 4 + earlier.length);
    check(!placed.has(row[0]) && earlier.every((atom) => placed.has(atom)), "placements");
    check(new Set(earlier).size === earlier.length, "placements");
    own.forEach((i, column) => {
      check(Math.max(TORSION, coordinates[i]?.[0]) === BOND - column && !used.has(i), "placements");
      used.add(i);
    });
    placed.add(row[0]);
  });
  const frees = coordinates.filter(([kind]) => kind === FREE).length;
  coordinates.forEach(([kind, , , width], i) => {
    check(isIndex(kind, 4) && (kind === FREE) === i < frees && width > 0, "coordinates");
    check(factor[i].every((x, j) => j === i ? x > 0 : x === 0 || j >= frees && j < i), "factor");
  });
}

export function moleculeOf(stored: { definition: unknown; arrays: Map<string, Tensor> }): Molecule {
  const definition = definitionSchema.safeParse(stored.definition).data;
  check(definition, "definition");
  const n = definition.atoms.length, molecule = { definition } as Molecule;
  for (const [name, [width, atoms, due]] of Object.entries(shapesFor(n))) {
    const { shape = [], data = [] } = stored.arrays.get(name) ?? {}, length = due ?? shape[0];
    check(shape.join() === `${length},${width}` && data.length === length * width, name);
    check(length <= (name === "grids" ? 20 : 1) * MOST_TERMS, name);
    const rows = Array.from({ length }, (_, k) => [...data.slice(k * width, (k + 1) * width)]);
    const isSound = (x: number, column: number) =>
      column < atoms ? isIndex(x, n) : Number.isFinite(x);
    check(rows.every((row) => row.every(isSound)), name);
    molecule[name as Table] = rows;
  }
  check(molecule.torsions.every((row) => isIndex(row[4], MOST_PERIODS + 1)), "torsions");
  for (const [, , , , , cells, first] of molecule.corrections) {
    check(isIndex(cells - 1, MOST_CELLS), "corrections");
    check(isIndex(first, molecule.grids.length - cells * cells + 1), "corrections");
  }
  checkLayout(molecule);
  return molecule;
}
