/** The door to kernels/wasm/molecule. */
import { WasmHeap } from "../../../numeric/wasm_heap.ts";
import { inBatches } from "../batches.ts";
import type { Energies } from "../target.ts";
import { FREE, type Molecule, type Rows } from "./molecule.ts";

/** In kJ/mol, nm, kelvins and elementary charges. */
export const COULOMB = 138.93545764438198;
const BOLTZMANN = 0.00831446261815324;

/** The solvent is OpenMM's by default: no salt, and the ACE surface term. */
const DIELECTRIC = 78.5, OFFSET = 0.009, PROBE = 0.14, TENSION = 4 * Math.PI * 2.25936;
const CUBICS = { obc1: [[0.8, 0, 2.909125]], obc2: [[1, -0.8, 4.85]], none: [] };

/** In the order of the kernel's `Task`. */
const TASKS = ["potential", "energy", "logJacobian", "positions"] as const;
const BATCH = 64;

/** For `positions`, those come in the place of the gradients. */
export type Kernel = (task: typeof TASKS[number], points: Float64Array) => Energies;

interface Exports {
  memory: WebAssembly.Memory;
  heapStart(): number;
  setTable(table: number, start: number, end: number): void;
  evaluate(...words: number[]): void;
}

/** In the order of the kernel's `Table`, each with how many of its first columns are whole numbers. */
function tablesOf(molecule: Molecule): [rows: Rows, indices: number][] {
  const unit = Math.sqrt(COULOMB * (1 - 1 / DIELECTRIC));
  const torsions = molecule.torsions.map((row) => {
    const [height, phase] = row.slice(5);
    return [...row.slice(0, 6), height * Math.cos(phase), height * Math.sin(phase)];
  });
  const born = molecule.born.map(([charge, radius, screen]) => [
    unit * charge,
    radius,
    radius - OFFSET,
    screen * (radius - OFFSET),
    TENSION * (radius + PROBE) ** 2 * radius ** 6,
  ]);
  return [
    [molecule.bonds, 2],
    [molecule.angles, 3],
    [torsions, 5],
    [molecule.corrections, 7],
    [molecule.grids, 0],
    [molecule.pairs, 0],
    [born, 0],
    [CUBICS[molecule.definition.solvent], 0],
    [molecule.placements, 7],
    [molecule.coordinates, 1],
    [molecule.factor, 0],
  ];
}

export function kernelOf(module: WebAssembly.Module, molecule: Molecule): Kernel {
  const kernel = new WebAssembly.Instance(module).exports as unknown as Exports;
  const heap = new WasmHeap(kernel.memory, kernel.heapStart());
  tablesOf(molecule).forEach(([rows, indices], table) => {
    let at = heap.reserve(8 * rows.length * (rows[0]?.length ?? 0));
    const start = at, view = new DataView(kernel.memory.buffer);
    for (const row of rows) {
      for (let column = 0; column < row.length; column++, at += 8) {
        if (column < indices) view.setInt32(at, row[column], true);
        else view.setFloat64(at, row[column], true);
      }
    }
    kernel.setTable(table, start, at);
  });

  const { atoms: { length: atoms }, temperature } = molecule.definition;
  const constants = [
    atoms,
    molecule.coordinates.filter(([kind]) => kind === FREE).length,
    1 / (BOLTZMANN * temperature),
    molecule.factor.reduce((sum, row, i) => sum + Math.log(row[i]), 0),
  ];
  const counts = [BATCH * 3 * atoms, BATCH, BATCH * 3 * atoms];
  const { addresses, arrays } = heap.reserveDoubles(counts);
  return (task, points) => {
    const size = task === "potential" ? 3 * atoms : 3 * atoms - 6;
    const width = task === "positions" ? 3 * atoms : size;
    const run = (rows: number) =>
      kernel.evaluate(TASKS.indexOf(task), ...constants, rows, ...addresses);
    return inBatches(points, { size, width }, arrays, run);
  };
}
