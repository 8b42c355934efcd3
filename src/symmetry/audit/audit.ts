/** Measures how far a model is from equivariant: f(g x) against g f(x), for each element g. */
import { type Evaluation, type Metric, metric, rootMeanOf } from "../../evaluation/metric.ts";
import { InputError, quote, refuseOver } from "../../input_error.ts";
import type { Rows } from "../../numeric/linear_algebra.ts";
import { Random } from "../../numeric/random.ts";
import { describeShape, subscripts, Tensor } from "../../numeric/tensor.ts";
import type { Warning } from "../../warning.ts";
import { act, type Action, INVARIANT } from "./actions.ts";
import { type Element, elementsOf, EXPLICIT } from "./groups.ts";

export type Arrays = Map<string, Tensor<Float64Array>>;

/** Any model, run on arrays whose first axis counts the samples. */
export interface Auditee {
  inputNames: readonly string[];
  /** The element types of its inputs and outputs, as in `float32`. */
  types: string[];
  run(inputs: Arrays): Promise<Arrays>;
}

/** One for all the arrays, or one for each name. */
export type Each<Value> = Value | Map<string, Value>;

/** The symmetry that a model should have, and how closely to look. */
export interface Claim {
  group: string;
  input: Each<Action>;
  output?: Each<Action>;
  elements?: number;
  tolerance?: number;
  seed?: number;
}

export interface AuditRequest extends Claim {
  inputs: Each<Tensor>;
}

export interface Audit extends Evaluation {
  tolerance: number;
  elements: (Omit<Element, "index" | "sign"> & { relativeError: number; passed: boolean })[];
  worst: {
    input: number;
    element: string;
    output: string;
    relativeError: number;
    absoluteError: number;
  };
}

/** A few hundred roundings of each type. */
const TOLERANCES = new Map([["float16", 1e-2], ["float32", 3e-5], ["float64", 1e-10]]);
export const MOST_VALUES = 2 ** 23;

export function byName<Value>(
  field: string,
  given: Each<Value>,
  names: readonly string[],
  fallback?: Value,
): Map<string, Value> {
  const known = names.map(quote).join(", ");
  if (!(given instanceof Map)) return new Map(names.map((name) => [name, given]));
  const stray = [...given.keys()].find((name) => !names.includes(name));
  const lacking = fallback ? undefined : names.find((name) => !given.has(name));
  if (stray === undefined && lacking === undefined) {
    return new Map(names.map((name) => [name, given.get(name) ?? fallback!]));
  }
  throw new InputError(
    `\`${field}\` ${
      stray === undefined ? `lacks ${quote(lacking)}` : `names ${quote(stray)}`
    }. The model has ${known}.`,
  );
}

const actionsIn = (given?: Each<Action>) =>
  given instanceof Map ? [...given.values()] : given ? [given] : [];

export function matrixLists({ input, output }: Pick<Claim, "input" | "output">): Rows[][] {
  return [...actionsIn(input), ...actionsIn(output)].flatMap(({ matrices }) =>
    matrices ? [matrices] : []
  );
}

function checkInputs(inputs: Each<Tensor>): void {
  const arrays = inputs instanceof Map ? [...inputs] : [["inputs", inputs] as const];
  refuseOver(
    arrays.reduce((sum, [, { data }]) => sum + data.length, 0),
    MOST_VALUES,
    "The count of numbers in `inputs`",
    "Send fewer.",
  );
  for (const [name, { shape, data }] of arrays) {
    if (data.length === 0 || shape[0] !== arrays[0][1].shape[0]) {
      throw new InputError(
        `${quote(name)} is ${
          describeShape(shape)
        }, but every input needs the same number of samples, at least one.`,
      );
    }
    const bad = data.findIndex((x) => !Number.isFinite(x));
    if (bad >= 0) {
      throw new InputError(
        `${quote(name)}${subscripts(bad, shape)} is ${data[bad]}, but must be finite.`,
      );
    }
  }
}

/** Checks all that needs no model, and returns the elements to try. */
export function planAudit(
  { inputs, group, input, output, elements = 16, seed = 0 }: Claim & Partial<AuditRequest>,
): Element[] {
  if (inputs) checkInputs(inputs);
  if (actionsIn(input).every(({ action, pseudo }) => action === "invariant" && !pseudo)) {
    throw new InputError("`input` moves nothing, so every model would pass.");
  }
  const lists = matrixLists({ input, output });
  if (group !== EXPLICIT && lists.length === 0) {
    return elementsOf(group, elements, new Random(seed));
  }
  const square = (rows: number[][]) =>
    rows.length > 0 && rows.every((row) => row.length === rows.length);
  if (
    group !== EXPLICIT || lists.length === 0 ||
    !lists.every((list) => list.length === lists[0].length && list.every(square))
  ) {
    throw new InputError(
      `\`matrices\` go with the group "${EXPLICIT}". Each action that has them needs a square one for each element.`,
    );
  }
  return lists[0].map((_, index) => ({ label: `matrix ${index + 1}`, sign: 1, index }));
}

function rowSquares(
  { shape, data }: Tensor<Float64Array>,
  term: (x: number, at: number) => number,
): Float64Array {
  const squares = new Float64Array(shape[0]), width = data.length / shape[0];
  for (let at = 0; at < data.length; at++) {
    squares[Math.floor(at / width)] += term(data[at], at) ** 2;
  }
  return squares.map((square) => Number.isNaN(square) ? Infinity : square);
}

/** The root mean square size of an output, and of its departures from the first sample's. */
export function scalesOf(name: string, output: Tensor<Float64Array>) {
  const { shape, data } = output,
    width = data.length / shape[0],
    bad = data.findIndex((x) => !Number.isFinite(x));
  if (bad >= 0) {
    throw new InputError(
      `The output ${quote(name)} is ${data[bad]} for sample ${Math.floor(bad / width)}.`,
    );
  }
  const size = rootMeanOf(rowSquares(output, (x) => x)).value;
  return {
    size,
    spread: rootMeanOf(rowSquares(output, (x, at) => x - data[at % width])).value / Math.SQRT2,
  };
}

export function arraysFor(inputNames: readonly string[], given: Each<Tensor>): Arrays {
  if (!(given instanceof Map) && inputNames.length > 1) {
    throw new InputError(
      `The model has the inputs ${inputNames.map(quote).join(", ")}. Give \`inputs\` by name.`,
    );
  }
  return new Map(
    [...byName("inputs", given, inputNames)].map((
      [name, { shape, data }],
    ) => [name, new Tensor(shape, Float64Array.from(data))]),
  );
}

/** `known` is what the model gives for the inputs as they are, if it has been run on them. */
export async function audit(model: Auditee, request: AuditRequest, known?: Arrays): Promise<Audit> {
  const elements = planAudit(request), inputs = arraysFor(model.inputNames, request.inputs);
  const inputActions = byName("input", request.input, model.inputNames, INVARIANT),
    plain = known ?? await model.run(inputs);
  const outputActions = byName("output", request.output ?? INVARIANT, [...plain.keys()], INVARIANT);
  const scales = new Map([...plain].map(([name, output]) => [name, scalesOf(name, output)]));
  const tolerance = request.tolerance ??
    Math.max(1e-10, ...model.types.map((type) => TOLERANCES.get(type) ?? 0));

  let worst: Audit["worst"] | undefined,
    largest: Metric = metric(0, 0),
    bySpread = metric(0, 0),
    movedAny = false;
  const results: Audit["elements"] = [];
  for (const element of elements) {
    const moved: Arrays = new Map(
      [...inputs].map((
        [name, x],
      ) => [name, act(`the input ${quote(name)}`, inputActions.get(name)!, element, x)]),
    );
    movedAny ||= [...moved].some(([name, { data }]) => {
      const before = inputs.get(name)!.data;
      return data.some((x, at) => Math.abs(x - before[at]) > 1e-9 * Math.abs(x));
    });
    let relativeError = 0;
    for (const [name, found] of await model.run(moved)) {
      const due = act(
        `the output ${quote(name)}`,
        outputActions.get(name)!,
        element,
        plain.get(name)!,
      );
      if (due.shape.join() !== found.shape.join()) {
        throw new InputError(
          `Under ${element.label} the output ${quote(name)} is ${
            describeShape(found.shape)
          }, but its action gives ${describeShape(due.shape)}.`,
        );
      }
      const { size, spread } = scales.get(name)!,
        squares = rowSquares(found, (x, at) => x - due.data[at]);
      const error = rootMeanOf(squares, size),
        input = squares.indexOf(squares.reduce((a, b) => Math.max(a, b)));
      const own = squares[input] && Math.sqrt(squares[input]) / size,
        width = found.data.length / squares.length;
      if (!worst || own > worst.relativeError) {
        const gaps = found.data.subarray(input * width, (input + 1) * width).map((x, k) =>
          Math.abs(x - due.data[input * width + k])
        );
        worst = {
          input,
          element: element.label,
          output: name,
          relativeError: own,
          absoluteError: gaps.reduce((a, b) => Math.max(a, b), 0),
        };
      }
      if (error.value > largest.value) largest = error;
      relativeError = Math.max(relativeError, error.value);
      const overSpread = rootMeanOf(squares, spread);
      if (overSpread.value > bySpread.value) bySpread = overSpread;
    }
    const { label, matrix, permutation } = element,
      short = (list?: unknown[]) => list && list.length <= 16;
    results.push({
      label,
      matrix: short(matrix) ? matrix : undefined,
      permutation: short(permutation) && !matrix ? permutation : undefined,
      relativeError,
      passed: relativeError <= tolerance,
    });
  }

  const warnings: Warning[] = [], single = [...inputs.values()][0].shape[0] === 1;
  for (const [name, { size, spread }] of scales) {
    if (single || spread > 30 * Math.min(tolerance, 1e-3) * size) continue;
    const message = `The output ${
      quote(name)
    } hardly changes from one sample to another, and a constant is invariant for no good reason.`;
    warnings.push({ code: "constant_output", message });
  }
  if (single) {
    warnings.push({
      code: "one_input",
      message: "One sample cannot show whether the model is merely constant.",
    });
  }
  if (!movedAny) {
    warnings.push({
      code: "symmetric_inputs",
      message: "The group leaves these inputs as they are, so nothing was tested.",
    });
  }
  const passed = movedAny && largest.value <= tolerance;
  const metrics = {
    relativeError: { ...largest, passed },
    ...!single && { errorOverSpread: bySpread },
  };
  return { passed, tolerance, metrics, elements: results, worst: worst!, warnings };
}
