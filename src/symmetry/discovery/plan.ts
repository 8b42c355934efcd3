/** Every check of a request, and what follows from it quickly: the network, its paths and the rows. */
import { InputError, refuseOver } from "../../input_error.ts";
import { Dense } from "../../numeric/algebra.ts";
import { clamp } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import { describeShape, type Tensor } from "../../numeric/tensor.ts";
import { groupOf } from "../linear/group.ts";
import { checkWidth, parseRepresentation, type Representation } from "../linear/representation.ts";
import { Candidates, type Design, designOf, SMALLER } from "./design.ts";
import { type Sample, sumOfSquares } from "./fit.ts";
import { implications, pathsOf } from "./paths.ts";
import { DISCOVERY_RANGES, type DiscoveryRequest } from "./settings.ts";
import { standardized } from "./standardize.ts";
import type { Axes } from "./units.ts";

const LARGEST_BASE = 64, MOST_COLUMNS = 256, MOST_ORDER = 4, MOST_PARAMETERS = 10_000;
const FEWEST_ROWS = 10, MOST_ROWS = 1e6, MOST_HELD_OUT = 1000, HELD_OUT_SHARE = 0.2;
/** By default the widest within a budget of weights, which is larger if there are few outputs. */
const WIDTHS = [3, 4, 5, 6, 8], BUDGET = { least: 1000, most: 2500, work: 2e8 };
/** A step's work is the Jacobian's entries times its shorter side. */
const USUAL = { work: 1e9, entries: 1e6 }, MOST = { work: 2e10, entries: 2e7 };
/** By default up to `most` rows are fitted. Reaching `least` is worth more than the usual work. */
const ROWS = { least: 80, most: 2000, work: 4e9, entries: 5e6 };

export interface DiscoveryData {
  inputs: Tensor;
  outputs: Tensor;
}

export type DiscoveryPlan = ReturnType<typeof planDiscovery>;

function checkRanges(request: DiscoveryRequest): void {
  const given = { ...request, groups: request.groups.length };
  for (const field of Object.keys(DISCOVERY_RANGES) as (keyof typeof DISCOVERY_RANGES)[]) {
    const [least, most] = DISCOVERY_RANGES[field], value = given[field] ?? least;
    if (value >= least && value <= most && (field === "tolerance" || Number.isInteger(value))) {
      continue;
    }
    const what = field === "groups" ? "The number of `groups`" : `\`${field}\``;
    throw new InputError(`${what} is ${value}, but must be from ${least} to ${most}.`);
  }
}

function candidatesOf({ groups: given }: DiscoveryRequest): Candidates {
  const groups = given.map((own, i) => {
    const group = groupOf(own);
    refuseOver(
      group.size,
      LARGEST_BASE,
      "The dimension that a group acts on",
      "Use a smaller one.",
    );
    return typeof own === "string" ? group : { ...group, name: `custom ${i + 1}` };
  });
  const [first] = groups, odd = groups.find(({ size }) => size !== first.size);
  if (odd) {
    throw new InputError(
      `\`groups\` must all act on one space, but ${first.name} acts on ${first.size} coordinates and ${odd.name} on ${odd.size}.`,
    );
  }
  const twice = groups.find(({ name }, i) => groups.slice(0, i).some((own) => own.name === name));
  if (twice) throw new InputError(`\`groups\` has ${twice.name} twice. Give each candidate once.`);
  return new Candidates(groups);
}

/** The type of each tensor in a row. */
function typesOf(field: string, terms: Representation, { shape }: Tensor, base: number): Axes[] {
  if (shape.length !== 2) {
    throw new InputError(`The ${field}s are ${describeShape(shape)}, but must be rows x columns.`);
  }
  for (const { rank, duals } of terms) {
    refuseOver(rank + duals, MOST_ORDER, `A tensor's rank in \`${field}\``, "Use lower ranks.");
  }
  checkWidth(field, shape[1], terms, base);
  refuseOver(shape[1], MOST_COLUMNS, `The number of ${field} columns`, "Use fewer.");
  return terms.flatMap(({ copies, rank, duals }) =>
    Array<Axes>(copies).fill(Array.from({ length: rank + duals }, (_, axis) => axis >= rank))
  );
}

function countRows({ inputs, outputs }: DiscoveryData): number {
  const [rows] = inputs.shape;
  if (rows !== outputs.shape[0]) {
    throw new InputError(`The inputs have ${rows} rows, but the outputs have ${outputs.shape[0]}.`);
  }
  if (rows < FEWEST_ROWS) {
    throw new InputError(`The data have ${rows} rows, but discovery needs ${FEWEST_ROWS} or more.`);
  }
  refuseOver(rows, MOST_ROWS, "The number of rows", "A random few thousand are enough.");
  return rows;
}

function chooseDesign(build: (width: number) => Design, outputs: number, given?: number) {
  const budget = clamp(BUDGET.work / outputs ** 2, BUDGET.least, BUDGET.most);
  let width = given ?? WIDTHS[0], design = build(width);
  for (const wider of given ? [] : WIDTHS.slice(1)) {
    if (design.weights > budget) break;
    const next = build(wider);
    if (next.weights > budget) break;
    [width, design] = [wider, next];
  }
  return { width, design };
}

function rowsToFit(available: number, outputs: number, parameters: number, given?: number): number {
  const within = ({ work, entries }: typeof MOST) =>
    Math.floor(
      Math.min(
        entries / parameters,
        Math.max(work / parameters ** 2, Math.sqrt(work / parameters)),
      ) / outputs,
    );
  const least = Math.max(DISCOVERY_RANGES.rows[0], Math.min(ROWS.least, within(ROWS)));
  const rows = Math.min(available, given ?? Math.max(least, Math.min(ROWS.most, within(USUAL))));
  refuseOver(rows, within(MOST), "For this network, `rows`", `Ask for fewer. ${SMALLER}`);
  return rows;
}

export function planDiscovery(request: DiscoveryRequest, data: DiscoveryData) {
  checkRanges(request);
  const { seed = 0, layers = 2 } = request, candidates = candidatesOf(request);
  const terms = {
    input: parseRepresentation(request.input, "input"),
    output: parseRepresentation(request.output, "output"),
  };
  const input = typesOf("input", terms.input, data.inputs, candidates.base),
    output = typesOf("output", terms.output, data.outputs, candidates.base);
  const given = countRows(data);
  const { width, design } = chooseDesign(
    (width) => designOf(candidates, { input, output, layers, width }),
    given * data.outputs.shape[1],
    request.width,
  );
  const paths = pathsOf(design, candidates), outputs = candidates.place(output);
  const parameters = paths.reduce((sum, { count }) => sum + count, 0);
  refuseOver(parameters, MOST_PARAMETERS, "The number of parameters", "Use fewer `groups`.");

  candidates.groups.forEach(({ name }, i) => {
    const allowed = paths.reduce((sum, path) => sum + (path.candidate === i ? path.count : 0), 0);
    if (allowed < design.weights && [...input, ...output].some((axes) => axes.length > 0)) return;
    throw new InputError(
      `${name} moves nothing in \`input\` or \`output\`, so no data could break it. Declare the columns that it acts on as T1 or higher.`,
    );
  });

  const available = given - Math.min(MOST_HELD_OUT, Math.ceil(HELD_OUT_SHARE * given));
  const fitted = rowsToFit(available, data.outputs.shape[1], parameters, request.rows),
    used = Math.min(given, fitted + MOST_HELD_OUT);
  const order = new Random(seed).shuffle(new Int32Array(given).map((_, i) => i)).subarray(0, used);
  const [x, y] = ([["inputs", design.inputs], ["outputs", outputs]] as const).map(
    ([field, slots]) => {
      const { shape: [, columns], data: values } = data[field];
      const table = new Dense(used, columns).map((_, i, j) => values[order[i] * columns + j]);
      if (!table.data.every(Number.isFinite)) throw new InputError(`The ${field} must be finite.`);
      const own = standardized(candidates, slots, table), first = own.row(0);
      if (sumOfSquares(own.map((value, _, j) => value - first[j]).data) > 0) return own;
      throw new InputError(`The ${field} are the same in every row, so there is nothing to learn.`);
    },
  );
  const sample = (start: number, end: number): Sample => {
    const rows = Array.from({ length: end - start }, (_, i) => start + i);
    return { inputs: x.pick(rows), outputs: y.pick(rows) };
  };
  return {
    seed,
    width,
    tolerance: request.tolerance,
    groups: candidates.groups,
    terms,
    design,
    paths,
    outputs,
    implies: implications(design, paths, candidates.groups.length),
    rows: { given, available, fitted, heldOut: used - fitted },
    fitted: sample(0, fitted),
    heldOut: sample(fitted, used),
  };
}
