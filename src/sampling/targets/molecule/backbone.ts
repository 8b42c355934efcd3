import { neighborsOf } from "./amber.ts";
import { dihedral } from "./geometry.ts";
import type { Molecule } from "./molecule.ts";

/**
 * Phi and psi in radians, for each residue that has both, with a row for each structure. They are
 * found from the bonds between atoms named N, CA and C.
 */
export function backboneAngles(
  { definition: { atoms }, bonds }: Molecule,
  positions: Float64Array,
): { residues: string[]; angles: Float64Array } {
  const neighbors = neighborsOf(bonds, atoms.length), width = 3 * atoms.length;
  const next = (atom: number, name: string) =>
    neighbors[atom]?.find((other) => atoms[other].endsWith(`:${name}`)) ?? -1;
  const chains = atoms.flatMap((label, alpha) => {
    const n = next(alpha, "N"),
      c = next(alpha, "C"),
      chain = [next(n, "C"), n, alpha, c, next(c, "N")];
    return label.endsWith(":CA") && !chain.includes(-1) ? [chain] : [];
  });
  const torsions = chains.flatMap((chain) => [chain.slice(0, 4), chain.slice(1)]);
  const angles = new Float64Array(positions.length / width * torsions.length).map((_, at) =>
    dihedral(
      positions.subarray(Math.floor(at / torsions.length) * width),
      torsions[at % torsions.length],
    )
  );
  return { residues: chains.map((chain) => atoms[chain[2]].split(":")[0]), angles };
}
