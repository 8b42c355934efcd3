// The molecule, as tables that the caller writes once. A cell is eight bytes, and holds a double or
// an index. Lengths are in nm, and energies in kJ/mol.

export const MAX_ATOMS = 128;

/** In the order of `TABLES` in the caller. The columns are described where they are read. */
export enum Table {
  Bonds,
  Angles,
  Torsions,
  Corrections,
  Grids,
  Pairs,
  Born,
  Solvent,
  Placements,
  Coordinates,
  Factor,
}

const BOUNDS = memory.data(8 * 16, 8);

export function setTable(table: Table, start: usize, end: usize): void {
  store<usize>(BOUNDS + 8 * table, start);
  store<usize>(BOUNDS + 8 * table, end, 4);
}

export function startOf(table: Table): usize {
  return load<usize>(BOUNDS + 8 * table);
}

export function endOf(table: Table): usize {
  return load<usize>(BOUNDS + 8 * table, 4);
}

export function index(row: usize, column: i32): i32 {
  return load<i32>(row + (<usize> column << 3));
}
