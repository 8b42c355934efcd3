/** A mixture of normals, stored as its weights, means and lower Cholesky factors or deviations. */
import { InputError, refuseOver } from "../../../input_error.ts";
import {
  cholesky,
  correlationsOf,
  eigenpairs,
  type Rows,
} from "../../../numeric/linear_algebra.ts";
import { sum } from "../../../numeric/numbers.ts";
import { Graph } from "../graph/graph.ts";
import { compile, differentiated } from "../graph/program.ts";
import { guarded } from "../target.ts";
import { type MixtureRequest, MOST_COMPONENTS, MOST_COORDINATES } from "./schema.ts";
import {
  arrayOf,
  type Defined,
  doubles,
  type Opened,
  placed,
  sound,
  type StoredTarget,
} from "./stored.ts";

/** `items` as `count` of them, where one serves for all. */
function repeated<Item>(items: Item[], count: number, field: string, what: string): Item[] {
  if (items.length === count) return items;
  if (items.length === 1) return Array<Item>(count).fill(items[0]);
  throw new InputError(`\`${field}\` has ${items.length} items, but there are ${count} ${what}.`);
}

function factorOf(matrix: Rows, size: number, k: number): number[] {
  const refuse = (reason: string) => new InputError(`\`covariances.${k}\` must be ${reason}.`);
  if (matrix.length !== size || matrix.some((row) => row.length !== size)) {
    throw refuse(`${size} x ${size}, as the means have ${size} coordinates`);
  }
  if (matrix.some((row, i) => !(row[i] > 0))) throw refuse("positive on its diagonal");
  const correlations = correlationsOf(matrix);
  if (
    correlations.some((row, i) => row.some((r, j) => !(Math.abs(r - correlations[j][i]) < 1e-6)))
  ) {
    throw refuse("symmetric");
  }
  const mirrored = (rows: Rows) => rows.map((row, i) => row.map((x, j) => j > i ? rows[j][i] : x));
  if (!(eigenpairs(mirrored(correlations))[0].value > 1e-12)) throw refuse("positive definite");
  return cholesky(mirrored(matrix)).flat();
}

const REMEDY = "Use fewer components, or `deviations` in place of `covariances`.";

export function defineMixture(module: WebAssembly.Module, request: MixtureRequest): Defined {
  const { means, covariances, deviations = [[1]] } = request;
  const count = means.length, size = means[0].length;
  if (size === 0 || means.some((row) => row.length !== size)) {
    throw new InputError("The rows of `means` must have the same length, of at least 1.");
  }
  if (covariances && request.deviations) {
    throw new InputError("A mixture takes `deviations` or `covariances`, and not both.");
  }
  const each = <Item>(items: Item[], field: string) => repeated(items, count, field, "components");
  const weights = each(request.weights ?? [1], "weights"), total = sum(weights);
  const arrays = new Map([
    ["weights", doubles(weights.map((weight) => weight / total))],
    ["means", doubles(means.flat(), count, size)],
  ]);
  if (covariances) {
    refuseOver(count * size * size, 250_000, "The count of entries in the covariances", REMEDY);
    const factors = each(covariances.map((matrix, k) => factorOf(matrix, size, k)), "covariances");
    arrays.set("factors", doubles(factors.flat(), count, size, size));
  } else {
    const rows = each(deviations, "deviations").flatMap((row, k) =>
      repeated(row, size, `deviations.${k}`, "coordinates")
    );
    arrays.set("deviations", doubles(rows, count, size));
  }
  const start = Float64Array.from(means[weights.indexOf(Math.max(...weights))]);
  const stored = { definition: { kind: "mixture" }, arrays };
  return { stored: placed(stored, start, openMixture(module, stored).spread), warnings: [] };
}

export function openMixture(
  module: WebAssembly.Module,
  stored: StoredTarget,
): Opened & { spread: number } {
  const weights = arrayOf(stored, "weights", -1), count = weights.length;
  const means = arrayOf(stored, "means", count, -1), size = means.length / count;
  sound(count <= MOST_COMPONENTS && size >= 1 && size <= MOST_COORDINATES, "array means");
  sound(
    weights.every((w) => w > 0) && Math.abs(sum(weights) - 1) < 1e-9,
    "array weights",
  );
  const isFull = stored.arrays.has("factors");
  const roots = isFull
    ? arrayOf(stored, "factors", count, size, size)
    : arrayOf(stored, "deviations", count, size);
  /** Row `i` of a component's factor, from its first entry that may not be zero to the diagonal. */
  const rowOf = (k: number, i: number) => {
    const at = k * size + i;
    return isFull ? roots.subarray(at * size, at * size + i + 1) : roots.subarray(at, at + 1);
  };

  const g = new Graph(module, size, REMEDY);
  let spread = 0;
  const terms = Array.from(weights, (weight, k) => {
    const standard: number[] = [];
    let constant = Math.log(weight) - size * Math.log(2 * Math.PI) / 2;
    for (let i = 0; i < size; i++) {
      const row = rowOf(k, i), pivot = row.at(-1)!, mean = means[k * size + i];
      sound(pivot > 0, "deviations");
      const explained = g.dot(Array.from(row.subarray(0, -1), (x) => g.constant(x)), standard);
      standard.push(g.times(1 / pivot, g.subtract(g.plus(-mean, i), explained)));
      constant -= Math.log(pivot);
      spread = Math.max(spread, Math.hypot(0.7 * mean, ...row));
    }
    return g.plus(constant, g.times(-0.5, g.dot(standard, standard)));
  });
  const { run, work } = differentiated(g, g.negate(g.logSumExp(terms)));
  const shares = compile(g, [g.zero, ...terms]);
  return {
    description: `A mixture of ${count} normals`,
    size,
    spread,
    work,
    logZ: 0,
    evaluate: (points) => guarded(run(points), size),
    modes(points) {
      const members = new Int32Array(points.length / size);
      for (let first = 0; first < members.length; first += 256) {
        const logs = shares.run(points.subarray(first * size, (first + 256) * size)).gradients;
        for (let at = 0, row = first; at < logs.length; at += count, row++) {
          for (let k = 1; k < count; k++) {
            if (logs[at + k] > logs[at + members[row]]) members[row] = k;
          }
        }
      }
      return { count, members };
    },
    draw(draws, random) {
      const points = new Float64Array(draws * size);
      for (let at = 0; at < points.length; at += size) {
        const k = random.categorical(weights), noise = random.normals(size);
        for (let i = 0; i < size; i++) {
          const row = rowOf(k, i), first = i + 1 - row.length;
          points[at + i] = row.reduce(
            (sum, x, j) => sum + x * noise[first + j],
            means[k * size + i],
          );
        }
      }
      return points;
    },
  };
}
