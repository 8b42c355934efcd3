/** A prmtop file's force field, in nm and kJ/mol. */
import { damaged } from "../../../formats/byte_reader.ts";
import type { Prmtop } from "../../../formats/prmtop.ts";
import { InputError, refuseOver } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import { splineCoefficients } from "./cmap.ts";
import { COULOMB } from "./kernel.ts";
import { type ForceField, isIndex, MOST_ATOMS, MOST_CELLS } from "./molecule.ts";
import { MOST_PERIODS, MOST_TERMS, type Rows } from "./molecule.ts";

const KCAL = 4.184, CHARGE_UNIT = 18.2223;

export interface Topology extends ForceField {
  /** As in `ALA2:CA`. */
  atoms: string[];
  /** Atomic numbers. */
  elements: number[];
}

/** By atomic number: the mass, the radius of the mbondi2 set in Å, and the screening factor. */
const ELEMENTS = new Map([
  [1, [1.008, 1.2, 0.85]],
  [6, [12.01, 1.7, 0.72]],
  [7, [14.01, 1.55, 0.79]],
  [8, [16, 1.5, 0.85]],
  [9, [19, 1.5, 0.88]],
  [14, [28.09, 2.1, 0.8]],
  [15, [30.97, 1.85, 0.86]],
  [16, [32.06, 1.8, 0.96]],
  [17, [35.45, 1.7, 0.8]],
]);
const OTHER_ELEMENT = [NaN, 1.5, 0.8];

const UNSUPPORTED = [
  ["a CHARMM force field", "CTITLE", "CHARMM_UREY_BRADLEY_COUNT", "CHARMM_NUM_IMPROPERS"],
  ["the AMOEBA force field", "AMOEBA_FORCEFIELD"],
  ["polarizable atoms", "POLARIZABILITY"],
  ["12-6-4 Lennard-Jones terms", "LENNARD_JONES_CCOEF"],
];

function flaw(detail: string): InputError {
  return damaged("prmtop file", detail);
}

function refuse(what: string, remedy = "Use an Amber force field with fixed charges."): never {
  throw new InputError(`The prmtop file has ${what}, which cannot be sampled. ${remedy}`);
}

/** Fortran counts from 1. */
function entry<Value>(list: Value[], number: number, flag: string): Value {
  if (isIndex(number - 1, list.length)) return list[number - 1];
  throw flaw(`${flag} refers to entry ${number} of ${list.length}`);
}

function checkSupported(file: Prmtop): number[] {
  for (const [what, ...flags] of UNSUPPORTED) if (flags.some((f) => file.has(f))) refuse(what);
  const pointers = file.numbers("POINTERS");
  if (pointers.length < 30 || !pointers.every((count) => isIndex(count, 2 ** 31))) {
    throw flaw("POINTERS needs at least 30 counts");
  }
  if (pointers[27] > 0) refuse("a periodic box", "Save the molecule with no box and no water.");
  if (pointers[30] > 0) refuse("extra points", "Use a force field without virtual sites.");
  if (pointers[20] > 0) refuse("perturbed atoms", "Save one end state.");
  refuseOver(pointers[0], MOST_ATOMS, "The count of atoms", "Use a smaller molecule.");
  if (pointers[0] < 3) refuse("fewer than three atoms", "Give its energy as a formula.");
  return pointers;
}

/** Rows of atoms and then parameters. The file has three times each atom's number, with a sign as a flag. */
function termsOf(
  file: Prmtop,
  [kind, width]: [string, number],
  counts: number[],
  parameters: number[][],
  atoms: number,
): { row: number[]; flagged: boolean }[] {
  refuseOver(counts[0] + counts[1], MOST_TERMS, `The count of ${kind}`, "Use a smaller molecule.");
  return ["INC", "WITHOUT"].flatMap((word, k) => {
    const flag = `${kind}_${word}_HYDROGEN`, values = file.numbers(flag, counts[k] * (width + 1));
    return Array.from({ length: counts[k] }, (_, term) => {
      const signed = values.slice(term * (width + 1), (term + 1) * (width + 1)),
        type = signed.pop()!;
      const members = signed.map((value) => Math.abs(value) / 3);
      if (!members.every((atom) => isIndex(atom, atoms)) || new Set(members).size < width) {
        throw flaw(`term ${term + 1} of ${flag} has the atoms ${signed.join(", ")}`);
      }
      const row = [...members, ...parameters.map((list) => entry(list, type, flag))];
      return { row, flagged: signed.some((value) => value < 0) };
    });
  });
}

/** `ends` are the two outer atoms of torsions, and what divides their Coulomb and Lennard-Jones terms. */
function pairsOf(file: Prmtop, pointers: number[], charges: number[], ends: Rows): Rows {
  const [n, kinds] = pointers, types = file.numbers("ATOM_TYPE_INDEX", n);
  const places = file.numbers("NONBONDED_PARM_INDEX", kinds * kinds);
  const [walls, wells] = ["A", "B"].map((c) => file.numbers(`LENNARD_JONES_${c}COEF`));
  const tenTwelve = ["A", "B"].some((c) =>
    file.has(`HBOND_${c}COEF`) && file.numbers(`HBOND_${c}COEF`).some((value) => value !== 0)
  );
  if (!types.every((type) => isIndex(type - 1, kinds))) throw flaw("an atom has an unknown type");

  const divisors = new Map<number, number[]>(),
    key = (i: number, j: number) => n * Math.max(i, j) + Math.min(i, j);
  const excluded = file.numbers("EXCLUDED_ATOMS_LIST", pointers[10]);
  file.numbers("NUMBER_EXCLUDED_ATOMS", n).forEach((count, i) => {
    if (!isIndex(count, excluded.length + 1)) throw flaw("EXCLUDED_ATOMS_LIST is too short");
    for (const j of excluded.splice(0, count)) {
      if (!isIndex(j, n + 1)) throw flaw(`EXCLUDED_ATOMS_LIST has the atom ${j}`);
      if (j > 0) divisors.set(key(i, j - 1), [Infinity, Infinity]);
    }
  });
  for (const [i, j, ...factors] of ends) {
    if (Math.min(...factors) <= 0) throw flaw("a torsion's SCEE or SCNB factor is not positive");
    divisors.set(key(i, j), factors);
  }
  return types.flatMap((type, i) =>
    types.slice(0, i).map((other, j) => {
      const place = places[kinds * (type - 1) + other - 1];
      if (place < 0 && tenTwelve) refuse("10-12 hydrogen bond terms");
      const [electric, steric] = divisors.get(key(i, j)) ?? [1, 1];
      const [a, b] = [walls, wells].map((list) =>
        place < 0 ? 0 : KCAL * entry(list, place, "NONBONDED_PARM_INDEX") / steric
      );
      return [COULOMB * charges[i] * charges[j] / electric, 1e-12 * a, 1e-6 * b];
    })
  );
}

function correctionsOf(file: Prmtop, atoms: number): Pick<ForceField, "corrections" | "grids"> {
  const prefix = ["CMAP", "CHARMM_CMAP"].find((name) => file.has(`${name}_COUNT`));
  if (!prefix) return { corrections: [], grids: [] };
  const [count, kinds] = file.numbers(`${prefix}_COUNT`, 2), flag = `${prefix}_INDEX`;
  const sides = file.numbers(`${prefix}_RESOLUTION`, kinds), values = file.numbers(flag, 6 * count);
  if (!isIndex(count, atoms)) throw flaw(`${prefix}_COUNT is ${count}`);
  const grids: Rows = [], firsts = new Map<number, number>();
  const corrections = Array.from({ length: count }, (_, k) => {
    const members = values.slice(6 * k, 6 * k + 5).map((atom) => atom - 1),
      type = values[6 * k + 5];
    const side = entry(sides, type, flag);
    if (!members.every((atom) => isIndex(atom, atoms))) throw flaw(`${flag} has an unknown atom`);
    if (!isIndex(side - 1, MOST_CELLS)) throw flaw(`a CMAP has ${side} cells a side`);
    if (!firsts.has(type)) {
      const map = file.numbers(`${prefix}_PARAMETER_${String(type).padStart(2, "0")}`, side * side);
      firsts.set(type, grids.length);
      for (const coefficient of splineCoefficients(map, side)) grids.push([KCAL * coefficient]);
    }
    return [...members, side, firsts.get(type)!];
  });
  return { corrections, grids };
}

function labelsOf(file: Prmtop, atoms: number, residues: number): string[] {
  const labels = file.names("RESIDUE_LABEL", residues);
  const firsts = file.numbers("RESIDUE_POINTER", residues);
  return file.names("ATOM_NAME", atoms).map((name, i) => {
    const residue = firsts.findLastIndex((first) => first <= i + 1) + 1;
    return `${entry(labels, residue, "RESIDUE_POINTER")}${residue}:${name}`;
  });
}

function elementsOf(file: Prmtop, atoms: number): number[] {
  const given = file.has("ATOMIC_NUMBER") ? file.numbers("ATOMIC_NUMBER", atoms) : [];
  return file.numbers("MASS", atoms).map((mass, i) =>
    given[i] > 0
      ? given[i]
      : [...ELEMENTS].find(([, [usual]]) => Math.abs(mass - usual) < 0.5)?.[0] ?? 0
  );
}

export function neighborsOf(bonds: Rows, atoms: number): number[][] {
  const lists = Array.from({ length: atoms }, () => new Set<number>());
  for (const [i, j] of bonds) lists[i].add(j), lists[j].add(i);
  return lists.map((list) => [...list].sort((a, b) => a - b));
}

export function topologyOf(
  file: Prmtop,
  solvated: boolean,
): { topology: Topology; warnings: Warning[] } {
  const pointers = checkSupported(file), [n] = pointers, warnings: Warning[] = [];
  const list = (flag: string, pointer: number, unit = 1) =>
    file.numbers(flag, pointers[pointer]).map((value) => unit * value);
  const terms = (kind: [string, number], first: number, parameters: number[][]) =>
    termsOf(file, kind, pointers.slice(first, first + 2), parameters, n);

  const bonds = terms(["BONDS", 2], 2, [
    list("BOND_FORCE_CONSTANT", 15, 100 * KCAL),
    list("BOND_EQUIL_VALUE", 15, 0.1),
  ]).map(({ row }) => row);
  if (bonds.some(([, , k, length]) => k <= 0 || length <= 0)) {
    refuse("a bond with no stiffness or no length", "Give every bond both.");
  }
  const angles = terms(["ANGLES", 3], 4, [
    list("ANGLE_FORCE_CONSTANT", 16, KCAL),
    list("ANGLE_EQUIL_VALUE", 16),
  ]).map(({ row }) => row);
  const heights = list("DIHEDRAL_FORCE_CONSTANT", 17, KCAL);
  const dihedrals = terms(["DIHEDRALS", 4], 6, [
    list("DIHEDRAL_PERIODICITY", 17).map(Math.abs),
    heights,
    list("DIHEDRAL_PHASE", 17),
    ...([["SCEE_SCALE_FACTOR", 1.2], ["SCNB_SCALE_FACTOR", 2]] as const).map(([flag, usual]) =>
      file.has(flag) ? list(flag, 17) : heights.map(() => usual)
    ),
  ]);
  const torsions = dihedrals.map(({ row }) => row.slice(0, 7)).filter((row) => row[5] !== 0);
  const odd = torsions.find((row) => !isIndex(row[4], MOST_PERIODS + 1));
  if (odd) refuse(`a torsion of periodicity ${odd[4]}`, `Use whole numbers up to ${MOST_PERIODS}.`);
  const ends = dihedrals.flatMap(({ row, flagged }) =>
    flagged ? [] : [[row[0], row[3], row[7], row[8]]]
  );

  const charges = list("CHARGE", 0, 1 / CHARGE_UNIT), elements = elementsOf(file, n);
  const neighbors = neighborsOf(bonds, n);
  const [radii, screens] = ["RADII", "SCREEN"].map((flag, k) => {
    const given = solvated && file.has(flag) ? list(flag, 0) : [];
    if (given.some((value) => value !== 0)) return given;
    const message = `The prmtop file has no ${flag}, so those of the mbondi2 set are used.`;
    if (solvated) warnings.push({ code: "default_radii", message });
    return elements.map((element, i) =>
      flag === "RADII" && element === 1 && elements[neighbors[i][0]] === 7
        ? 1.3
        : (ELEMENTS.get(element) ?? OTHER_ELEMENT)[1 + k]
    );
  });
  const atoms = labelsOf(file, n, pointers[11]);
  const unfit = radii.findIndex((r, i) =>
    !(r >= 0.5 && r <= 4 && screens[i] >= 0 && screens[i] <= 2)
  );
  if (unfit >= 0) {
    refuse(
      `the radius ${radii[unfit]} and the screening factor ${screens[unfit]} for ${atoms[unfit]}`,
      "In tleap, set default PBRadii mbondi2.",
    );
  }

  const types = file.numbers("ATOM_TYPE_INDEX", n);
  const traits = atoms.map((_, i) => [neighbors[i], types[i], charges[i], radii[i]].join());
  const twins = traits.flatMap((trait, i) =>
    neighbors[i].length === 1 && traits.indexOf(trait) < i ? [[traits.indexOf(trait), i]] : []
  );
  const born = charges.map((charge, i) => [charge, radii[i] / 10, screens[i]]);
  const pairs = pairsOf(file, pointers, charges, ends), maps = correctionsOf(file, n);
  return {
    topology: { atoms, elements, bonds, angles, torsions, pairs, born, twins, ...maps },
    warnings,
  };
}
