/** Made-up molecules, and the files that Amber's tools would write for them. */
import { range } from "../support/numbers.ts";

export const encode = (text) => new TextEncoder().encode(text);
const RADIANS = Math.PI / 180;
/** The mass, the Lennard-Jones radius, the Born radius and the screening factor. */
const ELEMENTS = {
  H: [1.008, 1.1, 1.2, 0.85],
  C: [12.01, 1.9, 1.7, 0.72],
  N: [14.01, 1.8, 1.55, 0.79],
  O: [16, 1.65, 1.5, 0.85],
};

/** Formylglycinamide with an oxygen for one hydrogen, and a planar end of twins. Positions are in Å. */
export const PEPTIDE = {
  atoms: [
    ["O", 0, 0, 0, -0.5],
    ["C", 1.23, 0, 0, 0.45],
    ["HF", 1.8, -0.93, 0, 0.05],
    ["N", 1.96, 1.12, 0, -0.4],
    ["H", 2.97, 1.05, 0, 0.3],
    ["CA", 1.39, 2.45, 0, 0.2],
    ["HA", 0.77, 2.58, 0.89, 0.1],
    ["OB", 0.58, 2.62, -1.16, -0.3],
    ["C", 2.49, 3.5, 0, 0.6],
    ["O", 3.68, 3.18, 0, -0.55],
    ["N", 2.1, 4.78, 0, -0.65],
    ["H1", 2.8, 5.51, 0, 0.35],
    ["H2", 1.12, 5.03, 0, 0.35],
  ],
  residues: [["FOR", 1], ["XAA", 4], ["NHE", 11]],
  // deno-fmt-ignore
  bonds: [[0, 1], [1, 2], [1, 3], [3, 4], [3, 5], [5, 6], [5, 7], [5, 8], [8, 9], [8, 10], [10, 11], [10, 12]],
  amides: ["1,3", "8,10"],
  impropers: [[2, 3, 1, 0], [1, 5, 3, 4], [5, 10, 8, 9], [8, 11, 10, 12]],
  cmap: [1, 3, 5, 8, 10],
};

export const RING = {
  atoms: [
    ["C1", 1.27, 0, 0.1, 0.1],
    ["C2", 0.39, 1.21, -0.25, -0.1],
    ["C3", -1.03, 0.75, 0.25, 0.1],
    ["C4", -1.03, -0.75, -0.2, 0.1],
    ["O5", 0.39, -1.21, 0, -0.2],
  ],
  bonds: [[0, 1], [1, 2], [2, 3], [3, 4], [0, 4]],
};

/** With no charges, and with `bare` no Lennard-Jones terms, so that its Z factors. */
export const CHAIN = {
  atoms: [["C1", 0, 1.5, 0, 0], ["C2", 0, 0, 0, 0], ["C3", 1.4, -0.5, 0, 0], [
    "C4",
    1.5,
    -2,
    0.3,
    0,
  ]],
  bonds: [[0, 1], [1, 2], [2, 3]],
  bare: true,
};

/** In kcal/mol: the stiffness of bonds and angles, and each torsion's height, periods and phase. */
export const STIFFNESS = { bond: 320, angle: 55 };
export const SINGLE = [[0.2, 3, 0], [0.35, 1, 0.7]];
const AMIDE = [2.5, 2, Math.PI], IMPROPER = [4, 2, Math.PI];

export function measures({ atoms }) {
  const length = (i, j) => Math.hypot(...[1, 2, 3].map((k) => atoms[i][k] - atoms[j][k]));
  const angle = (i, j, k) =>
    Math.acos(
      (length(i, j) ** 2 + length(j, k) ** 2 - length(i, k) ** 2) / 2 / length(i, j) / length(j, k),
    );
  return { length, angle };
}

export function sectionsOf(molecule) {
  const { atoms, bonds, residues = [["MOL", 1]], amides = [], impropers = [], cmap } = molecule;
  const n = atoms.length, { length, angle } = measures(molecule), kinds = Object.keys(ELEMENTS);
  const near = (i) => bonds.filter((bond) => bond.includes(i)).map(([a, b]) => a + b - i);
  const angles = range(n).flatMap((j) =>
    near(j).flatMap((i) => near(j).filter((k) => k > i).map((k) => [i, j, k]))
  );
  const within = (i, steps) => steps ? [i, ...near(i).flatMap((j) => within(j, steps - 1))] : [i];
  const dihedrals = [
    ...bonds.flatMap(([j, k]) =>
      near(j).filter((i) => i !== k).flatMap((i) =>
        near(k).filter((l) => l !== j).flatMap((l) =>
          amides.includes(`${j},${k}`)
            ? [[i, j, k, l, 3]]
            : [[i, j, within(i, 2).includes(l) ? -k : k, l, 1], [i, j, -k, l, 2]]
        )
      )
    ),
    ...impropers.map(([i, j, k, l]) => l ? [i, j, -k, -l, 4] : [l, j, -k, -i, 4]),
  ];
  const excluded = range(n).map((i) =>
    [...new Set(within(i, 3))].filter((j) => j > i).map((j) => j + 1)
  )
    .map((list) => list.length ? list : [0]);
  const coded = (rows) => rows.flatMap((row, k) => [...row.map((atom) => 3 * atom), k + 1]);
  const trait = (k) => atoms.map(([name]) => ELEMENTS[name[0]][k]);
  const steric = (power) =>
    kinds.flatMap((a, i) =>
      kinds.slice(0, i + 1).map((b) =>
        molecule.bare ? 0 : 0.6 / power * (ELEMENTS[a][1] + ELEMENTS[b][1]) ** power
      )
    );
  const torsions = [...SINGLE, AMIDE, IMPROPER];
  const pointers = {
    0: n,
    1: 4,
    3: bonds.length,
    5: angles.length,
    7: dihedrals.length,
    10: excluded.flat().length,
    11: residues.length,
    12: bonds.length,
    13: angles.length,
    14: dihedrals.length,
    15: bonds.length,
    16: angles.length,
    17: 4,
  };
  return {
    POINTERS: range(31).map((k) => pointers[k] ?? 0),
    ATOM_NAME: atoms.map(([name]) => name),
    CHARGE: atoms.map((atom) => 18.2223 * atom[4]),
    MASS: trait(0),
    ATOM_TYPE_INDEX: atoms.map(([name]) => kinds.indexOf(name[0]) + 1),
    NUMBER_EXCLUDED_ATOMS: excluded.map((list) => list.length),
    NONBONDED_PARM_INDEX: [1, 2, 4, 7, 2, 3, 5, 8, 4, 5, 6, 9, 7, 8, 9, 10],
    RESIDUE_LABEL: residues.map(([name]) => name),
    RESIDUE_POINTER: residues.map(([, first]) => first),
    BOND_FORCE_CONSTANT: bonds.map(() => STIFFNESS.bond),
    BOND_EQUIL_VALUE: bonds.map((bond) => length(...bond)),
    ANGLE_FORCE_CONSTANT: angles.map(() => STIFFNESS.angle),
    ANGLE_EQUIL_VALUE: angles.map((row) => angle(...row)),
    DIHEDRAL_FORCE_CONSTANT: torsions.map((row) => row[0]),
    DIHEDRAL_PERIODICITY: torsions.map((row) => row[1]),
    DIHEDRAL_PHASE: torsions.map((row) => row[2]),
    SCEE_SCALE_FACTOR: [1.2, 1.2, 1, 0],
    SCNB_SCALE_FACTOR: [2, 2, 1.5, 0],
    LENNARD_JONES_ACOEF: steric(12),
    LENNARD_JONES_BCOEF: steric(6),
    HBOND_ACOEF: [],
    HBOND_BCOEF: [],
    BONDS_INC_HYDROGEN: [],
    BONDS_WITHOUT_HYDROGEN: coded(bonds),
    ANGLES_INC_HYDROGEN: [],
    ANGLES_WITHOUT_HYDROGEN: coded(angles),
    DIHEDRALS_INC_HYDROGEN: [],
    DIHEDRALS_WITHOUT_HYDROGEN: dihedrals.flatMap((row) => row.map((x, k) => k < 4 ? 3 * x : x)),
    EXCLUDED_ATOMS_LIST: excluded.flat(),
    AMBER_ATOM_TYPE: atoms.map(([name]) => name[0]),
    RADII: trait(2).map((r, i) => r === 1.2 && atoms[near(i)[0]][0][0] === "N" ? 1.3 : r),
    SCREEN: trait(3),
    ...cmap && {
      CMAP_COUNT: [1, 1],
      CMAP_RESOLUTION: [12],
      CMAP_PARAMETER_01: range(144).map((k) =>
        Math.sin(30 * RADIANS * (k % 12 - 2 * (k / 12 | 0)) + 1)
      ),
      CMAP_INDEX: [...cmap.map((atom) => atom + 1), 1],
    },
  };
}

const linesOf = (fields, each) =>
  range(Math.ceil(fields.length / each) || 1).map((k) =>
    fields.slice(k * each, (k + 1) * each).join("")
  );

/** `reals` and `integers` are how many values go on a line, and how wide each is. */
export function prmtopText(sections, { reals = [5, 16], integers = [10, 8] } = {}) {
  const parts = Object.entries(sections).filter(([, values]) => values).flatMap(
    ([flag, values]) => {
      const [[each, width], letter, write] = typeof values[0] === "string"
        ? [[20, 4], "a", (name) => name.padEnd(4)]
        : values.every(Number.isInteger)
        ? [integers, "I", String]
        : [reals, "E", (x) => x.toExponential(8).toUpperCase()];
      const fields = values.map((value) => write(value).padStart(width));
      const format = `%FORMAT(${each}${letter}${width}${letter === "E" ? ".8" : ""})`;
      return [`%FLAG ${flag}`, format, ...linesOf(fields, each)];
    },
  );
  return ["%VERSION  VERSION_STAMP = V0001.000", ...parts, ""].join("\n");
}

export const positionsOf = ({ atoms }) => atoms.flatMap((atom) => atom.slice(1, 4));

export function crdText(positions) {
  const fields = positions.map((x) => x.toFixed(7).padStart(12));
  return ["title", `    ${positions.length / 3}`, ...linesOf(fields, 6), ""].join("\n");
}

export function pdbText(positions) {
  return linesOf(positions.map((x) => x.toFixed(3).padStart(8)), 3)
    .map((place, i) =>
      `ATOM  ${String(i + 1).padStart(5)}  X   MOL     1    ${place}  1.00  0.00\n`
    ).join("");
}

export function dcdBytes(
  frames,
  { little = true, charmm = true, cell = false, marker = 4, stated = frames.length } = {},
) {
  const pack = (setter, size, values) => {
    const view = new DataView(new ArrayBuffer(size * values.length));
    values.forEach((value, i) => view[setter](size * i, value, little));
    return [...new Uint8Array(view.buffer)];
  };
  const words = (...values) => pack("setInt32", 4, values);
  const record = (body) => {
    const length = marker === 4
      ? words(body.length)
      : pack("setBigInt64", 8, [BigInt(body.length)]);
    return [...length, ...body, ...length];
  };
  const step = charmm ? words(0, +cell) : pack("setFloat64", 8, [0.0409]);
  const zeros = words(...Array(8).fill(0));
  return Uint8Array.from([
    record([
      ...encode("CORD"),
      ...words(stated),
      ...zeros,
      ...step,
      ...zeros,
      ...words(charmm ? 24 : 0),
    ]),
    record([...words(1), ...encode("made up".padEnd(80))]),
    record(words(frames[0].length / 3)),
    ...frames.flatMap((frame) => [
      cell ? record(pack("setFloat64", 8, [30, 90, 30, 90, 90, 30])) : [],
      ...range(3).map((axis) =>
        record(pack("setFloat32", 4, frame.filter((_, i) => i % 3 === axis)))
      ),
    ]),
  ].flat());
}
