/** Checks the sets of points that a request has, and pools them. */
import { InputError } from "../../input_error.ts";
import { largest } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";
import { describeShape, pickRows, sizeOf, subscripts, type Tensor } from "../../numeric/tensor.ts";
import { centre, type Space, type Target } from "../../sampling/targets/target.ts";
import { checkLogWeights } from "../weights.ts";
import type { Pool } from "./pool.ts";
import { rowsFrom } from "./replicates.ts";

/** A larger set is thinned at random. */
export const MOST_ROWS = 100_000;
const LARGEST = 1e30;

export interface PointSet {
  points: Float64Array;
  weights: Float64Array;
  energies?: Float64Array;
  /** Where each row was in the request. */
  rows: Int32Array;
}

type Field = [name: string, value: Tensor | undefined];

export function spaceOf(samples: Tensor, target?: Target, particles?: number): Space {
  const { shape } = samples, size = sizeOf(shape.slice(1));
  if (target) return { size: target.size, particles: target.particles };
  particles ??= shape.length === 3 ? shape[1] : undefined;
  if (size === 0 || (particles !== undefined && (particles < 2 || size % particles !== 0))) {
    throw new InputError(
      `\`samples\` is ${describeShape(shape)}, but needs a row of coordinates for each point` +
        `${particles === undefined ? "" : `, shared equally among ${particles} particles`}.`,
    );
  }
  return { size, particles };
}

function checkLength([name, list]: Field, count: number, of: string): void {
  if (!list || (list.shape[0] === count && list.data.length === count)) return;
  throw new InputError(
    `\`${name}\` is ${describeShape(list.shape)}, but \`${of}\` has ${count} rows.`,
  );
}

/** Rows of no weight are left out, and need not be finite. */
export function pointSet(
  space: Space,
  [name, { shape, data }]: [string, Tensor],
  logWeights: Field,
  energies: Field,
  random: Random,
): PointSet {
  const { size } = space, [count] = shape;
  if (sizeOf(shape.slice(1)) !== size) {
    const hint = shape[1] === size + 1
      ? " If the last column is the log weights, give them apart."
      : "";
    throw new InputError(`\`${name}\` is ${describeShape(shape)}, but must be n x ${size}.${hint}`);
  }
  checkLength(logWeights, count, name);
  checkLength(energies, count, name);
  const logs = logWeights[1]
    ? checkLogWeights(logWeights[1], logWeights[0])
    : new Float64Array(count);
  const top = largest(logs);
  let rows: Int32Array = rowsFrom(0, count).filter((row) => logs[row] > -Infinity);
  if (rows.length < 2) throw new InputError(`\`${name}\` needs at least 2 rows that have weight.`);
  const refuseLarge = (field: string, { shape, data }: Tensor) => {
    const width = data.length / count;
    for (const row of rows) {
      for (let at = row * width; at < (row + 1) * width; at++) {
        if (Math.abs(data[at]) <= LARGEST) continue;
        throw new InputError(
          `${field}${subscripts(at, shape)} is ${
            data[at]
          }, but must be a number no larger than ${LARGEST}.`,
        );
      }
    }
  };
  refuseLarge(name, { shape, data });
  if (energies[1]) refuseLarge(energies[0], energies[1]);
  if (rows.length > MOST_ROWS) rows = random.shuffle(rows).subarray(0, MOST_ROWS).sort();
  return {
    points: centre(space, pickRows(data, size, rows)),
    weights: Float64Array.from(rows, (row) => Math.max(1e-200, Math.exp(logs[row] - top))),
    energies: energies[1] && pickRows(energies[1].data, 1, rows),
    rows,
  };
}

/** For each row, the first with the same point. */
function firstCopies({ points, rows }: PointSet, size: number): Int32Array {
  const words = new Int32Array(points.buffer, points.byteOffset, 2 * points.length),
    firsts = new Map<number, number>();
  return Int32Array.from(rows, (_, k) => {
    let low = 0, high = 0;
    for (let at = 2 * k * size; at < 2 * (k + 1) * size; at++) {
      low = Math.imul(low ^ words[at], 0x9e3779b1) + (low >>> 15);
      high = Math.imul(high + words[at], 0x85ebca6b) ^ (high >>> 13);
    }
    const key = (high >>> 12) * 2 ** 32 + (low >>> 0), first = firsts.get(key) ?? k;
    firsts.set(key, first);
    return first;
  });
}

/** A point with over this share of the rows, and this many times the mean number of copies, is stuck. */
const STUCK_SHARE = 0.005, STUCK_COPIES = 20;

/** Rows of one block go together, and so do copies of a point, as after resampling. */
function groupsOf(
  set: PointSet,
  size: number,
  blockLength: number,
  continuous: boolean,
): Int32Array {
  const { rows } = set,
    firsts = firstCopies(set, size),
    copies = new Int32Array(rows.length),
    groups = rowsFrom(0, rows.length);
  for (const first of firsts) copies[first]++;
  const meanCopies = rows.length / copies.filter((count) => count > 0).length;
  // Discrete data repeat by nature, and are independent all the same.
  if (!continuous && meanCopies > 20 && blockLength === 1) return groups;
  // As one group, a stuck point would widen the null by as much as its own defect.
  const most = Math.max(STUCK_SHARE * rows.length, STUCK_COPIES * meanCopies),
    blockOf = (k: number) => Math.floor(rows[k] / blockLength);
  for (let k = 1; k < rows.length; k++) {
    if (blockOf(k) === blockOf(k - 1)) groups[k] = groups[k - 1];
    else if (copies[firsts[k]] <= most) groups[k] = groups[firsts[k]];
  }
  return groups;
}

/** `sets` are the samples, the reference, and perhaps spare true draws. */
export function poolOf(space: Space, sets: PointSet[], blockLength: number, target?: Target): Pool {
  const join = (parts: ArrayLike<number>[]) => {
    const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
    parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
    return whole;
  };
  const points = join(sets.map((set) => set.points)),
    weights = join(sets.map((set) => set.weights));
  const [sampleCount, referenceCount] = sets.map((set) => set.weights.length),
    groups = rowsFrom(0, weights.length);
  groups.set(groupsOf(sets[0], space.size, blockLength, !!target));
  groups.set(
    groupsOf(sets[1], space.size, 1, !!target).map((group) => sampleCount + group),
    sampleCount,
  );
  const energies = target
    ? target.evaluate(points).energies.map((energy) => energy < LARGEST ? energy : LARGEST)
    : sets[0].energies && join(sets.map((set) => set.energies!));
  return {
    ...space,
    points,
    weights,
    energies,
    sampleCount,
    referenceCount,
    groups,
    modes: target?.modes?.(points),
  };
}
