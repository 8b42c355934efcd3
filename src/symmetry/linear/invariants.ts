/**
 * The tensors that a group leaves unchanged. Generators that only permute coordinates and change
 * signs tie entries into orbits, exactly and at almost no cost. Only the other generators need a
 * null space, and that is among the orbits, which are usually few.
 */
import { inverse, Matrix } from "ml-matrix";
import { refuseOver } from "../../input_error.ts";
import { dot, eigenpairs, type Rows, tabulate } from "../../numeric/linear_algebra.ts";
import type { Group } from "./group.ts";

const MOST_ORBITS = 256, MOST_WORK = 5e8;
/** A unit tensor that moves less than the first is invariant. One that moves less than the second nearly is. */
const STILL = 1e-6, NEARLY_STILL = 1e-2;
const REMEDY = "Use tensors of lower rank, or a smaller group.";

export interface Invariants {
  dimension: number;
  /** One of an orthonormal basis. */
  vector(index: number): Float64Array;
  /** The nearest invariant tensor. */
  project(tensor: Float64Array): Float64Array;
  /** How many more tensors are nearly invariant. */
  nearMisses: number;
}

/** Where each coordinate goes and with what sign, if that is all that the matrix does. */
export function asSignedPermutation(matrix: Rows): { to: number; sign: number }[] | undefined {
  const columns = matrix.map((_, j) =>
    matrix.flatMap((row, to) => row[j] === 0 ? [] : { to, sign: row[j] })
  );
  return columns.every((own) => own.length === 1 && Math.abs(own[0].sign) === 1)
    ? columns.flat()
    : undefined;
}

/** Each entry's orbit, and its entry in that orbit's unit tensor. An orbit that must be zero is -1. */
function orbitsOf(moves: { to: number; sign: number }[][], base: number, order: number) {
  const size = base ** order,
    orbit = new Int32Array(size).fill(-1),
    weight = new Float64Array(size);
  let count = 0;
  for (let first = 0; first < size; first++) {
    if (weight[first] !== 0) continue;
    const members = [first];
    let survives = true;
    weight[first] = 1;
    for (const entry of members) {
      for (const move of moves) {
        let image = 0, sign = weight[entry];
        for (let axis = 0, place = 1; axis < order; axis++, place *= base) {
          const own = move[Math.floor(entry / place) % base];
          image += place * own.to;
          sign *= own.sign;
        }
        if (weight[image] === 0) weight[members[members.push(image) - 1]] = sign;
        survives &&= weight[image] === sign;
      }
    }
    for (const entry of survives ? members : []) {
      [orbit[entry], weight[entry]] = [count, weight[entry] / Math.sqrt(members.length)];
    }
    count += +survives;
  }
  return { count, orbit, weight };
}

/** Multiplies along one axis, whose entries are `stride` apart, and adds the result to `out`. */
export function addAlong(
  out: Float64Array,
  tensor: Float64Array,
  matrix: Rows,
  stride: number,
): Float64Array {
  const base = matrix.length;
  for (let at = 0; at < tensor.length; at++) {
    if (tensor[at] === 0) continue;
    const j = Math.floor(at / stride) % base;
    for (let i = 0; i < base; i++) out[at + (i - j) * stride] += matrix[i][j] * tensor[at];
  }
  return out;
}

/** For each generator, a function from a tensor to how it moves. `isDual` is by axis, from the slowest. */
function motions(
  { size, discrete, infinitesimal }: Group,
  isDual: boolean[],
): ((tensor: Float64Array) => Float64Array)[] {
  const byAxis = (plain: Rows, dual: Rows) =>
    isDual.map((own, axis) => [own ? dual : plain, size ** (isDual.length - 1 - axis)] as const);
  const finite = discrete.map((matrix) => {
    const axes = byAxis(matrix, inverse(new Matrix(matrix)).transpose().to2DArray());
    return (tensor: Float64Array) =>
      axes.reduce(
        (moved, axis) => addAlong(new Float64Array(tensor.length), moved, ...axis),
        tensor,
      ).map((x, at) => x - tensor[at]);
  });
  const continuous = infinitesimal.map((matrix) => {
    const largest = Math.max(...matrix.map((row) => Math.max(...row.map(Math.abs)))) || 1;
    const axes = byAxis(
      tabulate(size, size, (i, j) => matrix[i][j] / largest),
      tabulate(size, size, (i, j) => -matrix[j][i] / largest),
    );
    return (tensor: Float64Array) =>
      axes.reduce<Float64Array>(
        (sum, axis) => addAlong(sum, tensor, ...axis),
        new Float64Array(tensor.length),
      );
  });
  return [...finite, ...continuous];
}

export function invariantsOf(group: Group, isDual: boolean[]): Invariants {
  const moves = group.discrete.map(asSignedPermutation),
    { count, orbit, weight } = orbitsOf(
      moves.filter((move) => move !== undefined),
      group.size,
      isDual.length,
    );
  const spread = (shares: (orbit: number) => number) =>
    weight.map((x, at) => orbit[at] < 0 ? 0 : x * shares(orbit[at]));
  const unit = (index: number) => spread((own) => +(own === index));
  const gather = (tensor: Float64Array) => {
    const shares = new Float64Array(count);
    tensor.forEach((x, at) => orbit[at] >= 0 && (shares[orbit[at]] += x * weight[at]));
    return shares;
  };
  const rest = { ...group, discrete: group.discrete.filter((_, i) => !moves[i]) },
    generators = rest.discrete.length + rest.infinitesimal.length;
  if (generators === 0) {
    const project = (tensor: Float64Array) => {
      const shares = gather(tensor);
      return spread((own) => shares[own]);
    };
    return { dimension: count, vector: unit, project, nearMisses: 0 };
  }

  refuseOver(count, MOST_ORBITS, "The number of unknowns left for a null space", REMEDY);
  const work = generators *
    (count * orbit.length * (count / 2 + isDual.length * group.size) + group.size ** 3);
  refuseOver(work, MOST_WORK, "The work of that null space", REMEDY);
  const gram = tabulate(count, count, () => 0);
  for (const motion of motions(rest, isDual)) {
    const moved = gram.map((_, index) => motion(unit(index)));
    moved.forEach((own, i) =>
      moved.slice(0, i + 1).forEach((other, j) => gram[j][i] = gram[i][j] += dot(own, other))
    );
  }
  const largest = Math.max(0, ...gram.map((row, i) => row[i]));
  refuseOver(
    Math.sqrt(largest),
    1e4,
    "The factor by which a generator stretches these tensors",
    "Use generators nearer to the identity.",
  );
  const pairs = eigenpairs(gram),
    still = pairs.filter(({ value }) => value < Math.max(STILL ** 2, 1e-14 * largest)).map((
      { vector },
    ) => vector);
  return {
    dimension: still.length,
    vector: (index) => spread((own) => still[index][own]),
    project(tensor) {
      const shares = gather(tensor), along = still.map((vector) => dot(vector, shares));
      return spread((own) => still.reduce((sum, vector, i) => sum + along[i] * vector[own], 0));
    },
    nearMisses: pairs.filter(({ value }) => value < NEARLY_STILL ** 2).length - still.length,
  };
}
