/** The linear maps between two representations that commute with a group. Each pair of tensor types is solved once. */
import { breathe } from "../../breathe.ts";
import { InputError, refuseOver } from "../../input_error.ts";
import { describeShape, type Tensor, zeros } from "../../numeric/tensor.ts";
import type { Warning } from "../../warning.ts";
import { type Generators, type Group, groupOf } from "./group.ts";
import { type Invariants, invariantsOf } from "./invariants.ts";
import {
  parseRepresentation,
  printRepresentation,
  type Representation,
  typesIn,
  widthOf,
} from "./representation.ts";

const MOST_ORDER = 16, MOST_ENTRIES = 2 ** 18, MOST_VALUES = 2 ** 21;

export interface BasisRequest {
  group: string | Generators;
  input: string;
  output: string;
  basis?: boolean;
  matrix?: Tensor;
}

/** A map's matrix is a tensor with the output's axes, and then the duals of the input's. */
async function solvePairs(
  group: Group,
  input: Representation,
  output: Representation,
  signal?: AbortSignal,
) {
  const inputs = typesIn(input, group.size, "input"),
    pairs = typesIn(output, group.size, "output").flatMap((to) =>
      inputs.map((from) => ({ to, from }))
    );
  const axesOf = ({ to, from }: typeof pairs[number]) =>
    [to.rank, to.duals + from.rank, from.duals].flatMap((count, i) =>
      Array<boolean>(count).fill(i === 1)
    );
  for (const pair of pairs) {
    const what = `a map from ${pair.from.name} to ${pair.to.name}`,
      remedy = "Use tensors of lower rank, or a smaller group.";
    refuseOver(axesOf(pair).length, MOST_ORDER, `The number of indices of ${what}`, remedy);
    refuseOver(
      pair.to.size * pair.from.size,
      MOST_ENTRIES,
      `The number of entries of ${what}`,
      remedy,
    );
  }
  const solved = new Map<string, Invariants>();
  for (const axes of pairs.map(axesOf)) {
    if (solved.has(String(axes))) continue;
    solved.set(String(axes), invariantsOf(group, axes));
    await breathe();
    signal?.throwIfAborted();
  }
  return pairs.map((pair) => ({ ...pair, invariants: solved.get(String(axesOf(pair)))! }));
}

/** For each pair of copies: its invariants, and where each entry of its tensor is in the whole matrix. */
function* blocksOf(pairs: Awaited<ReturnType<typeof solvePairs>>, columns: number) {
  for (
    const { to, from, invariants } of pairs.filter(({ invariants }) => invariants.dimension > 0)
  ) {
    const lefts = from.starts();
    for (const top of to.starts()) {
      for (const left of lefts) {
        yield {
          invariants,
          size: to.size * from.size,
          place: (at: number) =>
            (top + Math.floor(at / from.size)) * columns + left + at % from.size,
        };
      }
    }
  }
}

function checkMatrix({ shape, data }: Tensor, rows: number, columns: number): void {
  if (String(shape) !== String([rows, columns])) {
    throw new InputError(
      `\`matrix\` is ${
        describeShape(shape)
      }, but must be ${rows} x ${columns}: the width of \`output\` by that of \`input\`.`,
    );
  }
  refuseOver(
    rows * columns,
    MOST_VALUES,
    "The number of entries in `matrix`",
    "Project fewer channels at once.",
  );
  if (!data.every((x) => Math.abs(x) <= 1e100)) {
    throw new InputError("`matrix` must be finite, with entries up to 1e100.");
  }
}

export async function equivariantMaps(request: BasisRequest, signal?: AbortSignal) {
  const group = groupOf(request.group), { matrix } = request;
  const [input, output] = (["input", "output"] as const).map((field) =>
    parseRepresentation(request[field], field)
  );
  const [columns, rows] = [input, output].map((terms) => widthOf(terms, group.size));
  if (matrix) checkMatrix(matrix, rows, columns);
  const pairs = await solvePairs(group, input, output, signal);
  const blocks = pairs.map(({ to, from, invariants }) => ({
    input: from.name,
    output: to.name,
    dimension: invariants.dimension,
    copies: to.copies * from.copies,
  }));
  const dimension = blocks.reduce((sum, block) => sum + block.dimension * block.copies, 0),
    warnings: Warning[] = [];
  if (
    typeof request.group !== "string" && pairs.some(({ invariants }) => invariants.nearMisses > 0)
  ) {
    const message =
      "Some further maps are nearly equivariant. If the generators were rounded, give them to 8 digits or more.";
    warnings.push({ code: "nearly_equivariant", message });
  }

  if (request.basis) {
    refuseOver(
      Math.max(1, dimension) * rows * columns,
      MOST_VALUES,
      "The number of entries in the `basis`",
      "Ask for one copy of each type.",
    );
  }
  const basis = request.basis ? zeros(dimension, rows, columns) : undefined,
    projection = matrix && zeros(rows, columns);
  let filled = 0;
  for (const { invariants, size, place } of basis || projection ? blocksOf(pairs, columns) : []) {
    for (let index = 0; basis && index < invariants.dimension; index++, filled += rows * columns) {
      invariants.vector(index).forEach((x, at) => basis.data[filled + place(at)] = x);
    }
    if (projection) {
      invariants.project(new Float64Array(size).map((_, at) => matrix.data[place(at)])).forEach((
        x,
        at,
      ) => projection.data[place(at)] = x);
    }
  }
  let [lost, whole] = [0, 0];
  matrix?.data.forEach((x, at) =>
    [lost, whole] = [lost + (x - projection!.data[at]) ** 2, whole + x * x]
  );
  return {
    dimension,
    group: group.name,
    input: printRepresentation(input),
    output: printRepresentation(output),
    shape: [rows, columns],
    blocks,
    basis,
    projection,
    distance: matrix && (Math.sqrt(lost / whole) || 0),
    warnings,
  };
}
