/**
 * Internal coordinates from the bond graph. Atoms are placed breadth first. The first one placed
 * from an atom takes a true torsion, and the others a torsion from it, so that a group turns with
 * one coordinate. The bond that closes a ring has no coordinate.
 */
import { InputError } from "../../../input_error.ts";
import { neighborsOf, type Topology } from "./amber.ts";
import { membersOf, unbounded } from "./chart.ts";
import { dihedral } from "./geometry.ts";
import { ANGLE, BOND, FREE, type Layout, type Rows, TORSION } from "./molecule.ts";

const { PI } = Math;
/** A twofold barrier above this, in kJ/mol, holds a bond cis or trans. A peptide's is about 85. */
const HELD_BARRIER = 50;
const STRAIGHT = 170 * PI / 180, PYRAMID_SUM = 345 * PI / 180;

/** What a torsion covers: every turn, one turn, one side of a plane, or one of cis and trans. */
type Freedom = "free" | "turn" | "side" | "isomer";

/** Those that can be reached from `start`, without its bond to `barred`. */
function reach(neighbors: Rows, start: number, barred = -1): Set<number> {
  const found = new Set([start]);
  for (const atom of found) {
    for (const next of neighbors[atom]) if (atom !== start || next !== barred) found.add(next);
  }
  return found;
}

function checkShape({ atoms, angles }: Topology, neighbors: Rows): void {
  const joined = reach(neighbors, 0), apart = atoms.find((_, i) => !joined.has(i));
  if (apart) {
    throw new InputError(
      `The prmtop file has several molecules: no bonds lead from ${atoms[0]} to ${apart}. ` +
        "Save one molecule, with no water or ions.",
    );
  }
  const straight = angles.find((row) => row[4] > STRAIGHT);
  if (!straight) return;
  throw new InputError(
    `The bonds at ${atoms[straight[1]]} are in a straight line, about which a torsion means ` +
      "nothing. Molecules with such a group, as a nitrile or an alkyne, cannot be sampled.",
  );
}

/** Each atom, with those it is placed from. */
function treeOf(neighbors: Rows, isBackbone: (atom: number) => boolean): Rows {
  const inRing = (a: number, b: number) => reach(neighbors, a, b).has(b);
  const ranked = neighbors.map((list, a) => {
    const rank = (b: number) => 100 * +inRing(a, b) + 10 * +isBackbone(b) + neighbors[b].length;
    return list.toSorted((b, c) => rank(c) - rank(b));
  });
  const root = Math.max(0, neighbors.findIndex((list) => list.length === 1));
  const second = ranked[root][0], third = ranked[second].find((atom) => atom !== root)!;
  const rows = [[root], [second, root], [third, second, root]];
  const parents = new Map([[root, second], [second, root], [third, second]]);
  for (const [a, b] of parents) {
    for (const atom of ranked[a].filter((atom) => !parents.has(atom))) {
      const sibling = ranked[a].find((c) => c !== b && parents.has(c));
      const beyond = ranked[b].filter((c) => c !== a && parents.has(c));
      rows.push([
        atom,
        a,
        b,
        sibling ?? (inRing(a, b) ? beyond[0] : beyond.find(isBackbone) ?? beyond[0]),
      ]);
      parents.set(atom, a);
    }
  }
  return rows;
}

function freedomOf(topology: Topology, neighbors: Rows, row: number[], hold: boolean): Freedom {
  const [, a, b, c] = row, { length } = neighbors[a];
  if (neighbors[a].includes(c)) {
    if (length !== 3) return length === 4 ? "side" : "turn";
    const spanned = topology.angles.reduce((sum, term) => sum + (term[1] === a ? term[4] : 0), 0);
    // An amine turns inside out, unlike a pyramid of carbon, phosphorus or sulfur.
    return spanned > PYRAMID_SUM ? "turn" : topology.elements[a] === 7 ? "free" : "side";
  }
  if (reach(neighbors, a, b).has(b)) return "turn";
  let barrier = 0;
  for (const [i, j, k, l, periods, height, phase] of topology.torsions) {
    const about = j === a && k === b || j === b && k === a;
    if (about && periods === 2 && neighbors[j].includes(i) && neighbors[k].includes(l)) {
      barrier -= 2 * height * Math.cos(phase);
    }
  }
  const flat = Math.max(length, neighbors[b].length) <= 3;
  return hold && flat && barrier > HELD_BARRIER ? "isomer" : "free";
}

/** The start and width of the range that holds `value`. */
function rangeOf(freedom: Freedom, value: number, label: string): number[] {
  if (freedom === "free" || freedom === "turn") return [value - PI, 2 * PI];
  const lean = freedom === "side" ? Math.sin(value) : Math.cos(value);
  if (Math.abs(lean) > 0.1) return [(lean > 0 ? 0 : PI) - (freedom === "side" ? 0 : PI / 2), PI];
  throw new InputError(
    `The coordinates leave ${
      freedom === "side" ? "the handedness" : "cis or trans"
    } undecided at ${label}. Give a sound structure in three dimensions.`,
  );
}

/** Centred on the structure `x`, whose handedness it keeps, and with `hold` its cis and trans bonds. */
export function zMatrixOf(
  topology: Topology,
  x: Float64Array,
  hold: boolean,
): Pick<Layout, "placements" | "coordinates"> {
  const { atoms, bonds } = topology, neighbors = neighborsOf(bonds, atoms.length);
  checkShape(topology, neighbors);
  const isBackbone = (atom: number) => /:(N|CA|C)$/.test(atoms[atom]);
  const isEnd = (atom: number) => neighbors[atom].filter((b) => neighbors[b].length > 1).length < 2;
  const tree = treeOf(neighbors, isBackbone);
  const torsions = tree.slice(3).map((row) => {
    const freedom = freedomOf(topology, neighbors, row, hold), axis = row.slice(1, 3);
    const turning = axis.some(isEnd) ? 2 : axis.every(isBackbone) ? 0 : 1;
    return { row, freedom, rank: freedom === "free" ? turning : freedom === "isomer" ? 3 : 4 };
  }).sort((a, b) => a.rank - b.rank);

  const n = atoms.length, firstAngle = n - 3, firstBond = 2 * n - 5;
  const placements = tree.map((row, k) => [
    ...[...row, 0, 0, 0].slice(0, 4),
    k < 1 ? 0 : firstBond + k - 1,
    k < 2 ? 0 : firstAngle + k - 2,
    k < 3 ? 0 : torsions.findIndex((torsion) => torsion.row === row),
  ]);
  const coordinates = [
    ...torsions.map(({ row, freedom }) => [
      freedom === "free" ? FREE : TORSION,
      0,
      ...rangeOf(freedom, dihedral(x, row), atoms[row[1]]),
    ]),
    ...tree.slice(2).map(() => [ANGLE, 0, 0, PI]),
    ...tree.slice(1).map(() => [BOND, 0, 0, 1]),
  ];
  membersOf(placements).forEach((members, i) => {
    coordinates[i][1] = unbounded(x, members, coordinates[i]);
  });
  return { placements, coordinates };
}
