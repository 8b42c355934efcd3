/** From positions to the sampler's coordinates: the inverse of kernels/wasm/molecule/internal.ts. */
import { angle, dihedral, distance, wrapped } from "./geometry.ts";
import { ANGLE, BOND, FREE, type Layout, type Molecule, type Rows } from "./molecule.ts";

/** The atoms that each coordinate measures. */
export function membersOf(placements: Rows): Rows {
  const members: Rows = [];
  placements.forEach((row, k) => {
    for (let j = 0; j < Math.min(k, 3); j++) members[row[4 + j]] = row.slice(0, 2 + j);
  });
  return members;
}

/** The u of one coordinate: NaN outside its range, and for a free torsion within half a turn of its centre. */
export function unbounded(x: Float64Array, atoms: number[], coordinate: number[]): number {
  const [kind, centre, low, width] = coordinate;
  if (kind === BOND) return Math.log(distance(x, atoms));
  if (kind === FREE) return centre + wrapped(dihedral(x, atoms) - centre);
  const offset = wrapped((kind === ANGLE ? angle : dihedral)(x, atoms) - low - width / 2);
  return 2 * Math.atanh(2 * offset / width);
}

/** In place, solves u = centre + L z. */
function standardize({ coordinates, factor }: Omit<Layout, "start">, u: Float64Array): void {
  for (let i = 0; i < u.length; i++) {
    let rest = u[i] - coordinates[i][1];
    for (let j = 0, row = factor[i]; j < i; j++) rest -= row[j] * u[j];
    u[i] = rest / factor[i][i];
  }
}

/** A copy of one structure. It is taken to be in Ångströms if its bonds are nearer to that. */
export function inNanometres(bonds: Rows, x: Float64Array): Float64Array {
  const stretch = bonds.reduce((sum, bond) => sum + Math.log10(distance(x, bond) / bond[3]), 0);
  return stretch > bonds.length / 2 ? x.map((value) => value / 10) : x.slice();
}

function swap(x: Float64Array, [i, j]: number[]): void {
  const kept = x.slice(3 * i, 3 * i + 3);
  x.copyWithin(3 * i, 3 * j, 3 * j + 3).set(kept, 3 * j);
}

export function fromPositions(molecule: Molecule, points: Float64Array): Float64Array {
  const { coordinates, bonds, twins } = molecule, members = membersOf(molecule.placements);
  const size = coordinates.length, width = size + 6;
  const result = new Float64Array(points.length / width * size);
  for (let row = 0; row * width < points.length; row++) {
    const x = inNanometres(bonds, points.subarray(row * width, (row + 1) * width));
    const u = result.subarray(row * size, (row + 1) * size);
    const countOutside = () => {
      let count = 0;
      for (let i = 0; i < size; i++) {
        if (!Number.isFinite(u[i] = unbounded(x, members[i], coordinates[i]))) count++;
      }
      return count;
    };
    // Another program may have numbered the hydrogens of a group the other way round.
    let outside = countOutside();
    for (const pair of twins) {
      if (outside === 0) break;
      swap(x, pair);
      const now = countOutside();
      if (now < outside) outside = now;
      else swap(x, pair);
    }
    if (outside > 0) u.fill(NaN);
    else standardize(molecule, u);
  }
  return result;
}
