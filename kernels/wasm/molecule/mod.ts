// A molecule's energy and its gradient in double precision, two points at a time. Points and results
// are rows of doubles, with room for an even count. src/sampling/targets/molecule/kernel.ts is the
// only caller.

import { add, choose, fma, get, put, shared, splat, sub, times } from "../choice/lanes";
import { angles, bonds, corrections, torsions } from "./bonded";
import { toInternal, toSampler } from "./internal";
import { nonbonded } from "./nonbonded";
import { place, unplace } from "./placement";
import { MAX_ATOMS } from "./tables";
import { POSITIONS, SLOPE } from "./vectors";

export { setTable } from "./tables";

/** In the order of `TASKS` in the caller. */
enum Task {
  /** Of positions. */
  Potential,
  /** The rest are of the sampler's coordinates. */
  Energy,
  LogJacobian,
  Positions,
}

const Z = memory.data(48 * MAX_ATOMS, 16), GRADIENT = memory.data(48 * MAX_ATOMS, 16);

function read(out: usize, rows: usize, size: i32): void {
  for (let i = 0; i < size; i++) {
    put(out, i, v128.load64_lane(rows + 8 * (size + i), shared(rows, i), 1));
  }
}

function write(rows: usize, source: usize, size: i32): void {
  for (let i = 0; i < size; i++) {
    v128.store64_lane(rows + 8 * i, get(source, i), 0);
    v128.store64_lane(rows + 8 * (size + i), get(source, i), 1);
  }
}

function potential(atoms: i32): v128 {
  const pairs = nonbonded(atoms);
  return add(add(add(pairs, bonds()), add(angles(), torsions())), corrections());
}

/** Where the value or a slope is not finite, gives `outside` and no slope. */
function checked(value: v128, gradient: usize, size: i32, outside: f64): v128 {
  let sum = value;
  for (let i = 0; i < size; i++) sum = add(sum, get(gradient, i));
  const finite = f64x2.eq(sub(sum, sum), splat(0));
  if (i64x2.all_true(finite)) return value;
  for (let i = 0; i < size; i++) put(gradient, i, v128.and(get(gradient, i), finite));
  return choose(finite, value, splat(outside));
}

/** `coldness` is 1 / kT, and `logScale` the log determinant of the chart's linear part. */
export function evaluate(
  task: Task,
  atoms: i32,
  frees: i32,
  coldness: f64,
  logScale: f64,
  count: i32,
  points: usize,
  values: usize,
  results: usize,
): void {
  const size = task == Task.Potential ? 3 * atoms : 3 * atoms - 6;
  const width = task == Task.Positions ? 3 * atoms : size;
  for (let pair = 0; 2 * pair < count; pair++, points += 16 * size, results += 16 * width) {
    read(task == Task.Potential ? POSITIONS : Z, points, size);
    let value = splat(0);
    if (task != Task.Potential) value = add(toInternal(Z, size, frees), splat(logScale));
    if (task == Task.Energy || task == Task.Positions) place(atoms);
    if (task == Task.Positions) {
      write(results, POSITIONS, width);
      continue;
    }
    if (task == Task.LogJacobian) toSampler(GRADIENT, size, frees, 0, 1);
    else value = fma(splat(coldness), potential(atoms), times(-1, value));
    if (task == Task.Energy) {
      unplace(atoms);
      toSampler(GRADIENT, size, frees, coldness, -1);
    } else if (task == Task.Potential) {
      for (let i = 0; i < size; i++) put(GRADIENT, i, times(coldness, get(POSITIONS + SLOPE, i)));
    }
    const outside = task == Task.LogJacobian ? -Infinity : Infinity;
    put(values, pair, checked(value, GRADIENT, size, outside));
    write(results, GRADIENT, size);
  }
}

/** Memory from here on is the caller's. */
export function heapStart(): usize {
  return __heap_base;
}
