/** Fitting to a table or arrays. */
import { InputError } from "../../../input_error.ts";
import { clamp } from "../../../numeric/numbers.ts";
import { allElements } from "../../linear/elements.ts";
import {
  checkWidth,
  printRepresentation,
  type Representation,
  widthOf,
} from "../../linear/representation.ts";
import type { Blueprint } from "../card.ts";
import { namesOf, numbersOf, pickColumn, readColumns, textsOf } from "../data/columns.ts";
import {
  classTargets,
  type DataSet,
  type FitRequest,
  refuseUnused,
  type Task,
} from "../fit/task.ts";
import { plainNetwork } from "../perceptron.ts";
import { type Row, rowsOf } from "../rows.ts";
import { measureScaling, type Tie } from "../scaling.ts";
import { checkedRepresentation, MOST_AVERAGED } from "./design.ts";
import { type Space, spaceOf } from "./space.ts";

/** As the `output`, it makes a classifier. */
const CLASSES = "classes";
/** In multiply-adds of the forward pass, for Adam and for L-BFGS: a few minutes at the most. */
const BUDGETS = { grepsnet: [3e11, 4e11], ekan: [1e11, 2e11] }, BATCH = 64;
/** EKAN takes longer to pick up a target's small terms. */
const EPOCHS = { grepsnet: 500, ekan: 2000 };
/** On a larger base space, the invariant matrices may be too many to solve for. */
const LARGEST_CHECKED = 12;
const ROUNDED = {
  code: "nearly_equivariant",
  message:
    "The generators nearly preserve lengths, but not quite, so the model cannot use those. If they were rounded, give them to 8 digits or more.",
};

/** Each tensor has one scale, and loses only the part of its mean that is invariant. */
function tiesOf(space: Space, terms: Representation): Tie[] {
  return terms.flatMap((term) =>
    Array<Tie>(term.copies).fill({
      size: space.sizeOf(term),
      centre: space.invariants(term).project,
    })
  );
}

/** A set's columns, which must be as wide as their representations. Without an `output`, there is one. */
export async function checkedColumns(
  { data: [field, folder], outputs }: DataSet,
  request: FitRequest,
  base: number,
  input: Representation,
  output?: Representation,
) {
  if (folder.size !== 1) {
    throw new InputError(
      `With a \`group\`, \`${field}\` must be one table or array, but it has ${folder.size} files.`,
    );
  }
  const [file] = folder.values(),
    [inWidth, outWidth] = [widthOf(input, base), output ? widthOf(output, base) : 1];
  const found = await readColumns(
    [[field, file.read(0, file.size)], ...outputs ? [outputs] : []],
    request,
    outWidth,
  );
  const given = found.inputs.columns.length + found.outputs.columns.length;
  if (!outputs && !request.inputColumns && !request.outputColumns && given !== inWidth + outWidth) {
    throw new InputError(
      `\`${field}\` has ${given} columns, but needs ${
        inWidth + outWidth
      }: ${inWidth} for the input ${printRepresentation(input)}, and then ${outWidth} for the ${
        output ? `output ${printRepresentation(output)}` : "class"
      }. Choose some with \`inputColumns\` and \`outputColumns\`, or give the \`outputs\` apart.`,
    );
  }
  checkWidth("input", found.inputs.columns.length, input, base);
  checkWidth(
    "output",
    found.outputs.columns.length,
    output ?? [{ copies: 1, rank: 0, duals: 0 }],
    base,
  );
  return found;
}

export async function tensorTask(request: FitRequest, dataSets: DataSet[]): Promise<Task<Row>> {
  refuseUnused(request, ["size", "hues", "tilt"], "rows of numbers");
  const lacking = (["group", "input", "output"] as const).find((field) =>
    request[field] === undefined
  );
  if (lacking) {
    throw new InputError(
      `\`${lacking}\` is missing. A table needs \`group\`, \`input\` and \`output\`, such as O(3), 5T0+5T1 and T2.`,
    );
  }
  const space = spaceOf(request.group!),
    { name, size } = space.group,
    input = checkedRepresentation(request.input!, "input", space);
  const values = request.output!.trim().toLowerCase() === CLASSES
    ? undefined
    : checkedRepresentation(request.output!, "output", space);

  const read = [await checkedColumns(dataSets[0], request, size, input, values)];
  const columns = { inputs: namesOf(read[0].inputs), outputs: namesOf(read[0].outputs) };
  if (dataSets[1]) {
    read.push(
      await checkedColumns(dataSets[1], { ...request, seen: columns }, size, input, values),
    );
  }
  const { classes, targets } = values
    ? { classes: undefined, targets: read.map(({ outputs }) => rowsOf(numbersOf(outputs))) }
    : classTargets(read.map(({ outputs: { table, columns } }) => textsOf(table, columns[0])));
  const output = values ?? [{ copies: classes!.length, rank: 0, duals: 0 }],
    { table } = read[0].inputs;
  const runs = request.runColumn === undefined
    ? []
    : textsOf(table, pickColumn(table, request.runColumn));

  const isSmall = allElements(space.group, MOST_AVERAGED) !== undefined,
    isWhole = /^O\([\d,]+\)$/.test(name);
  const method = request.method === "ekan" || (!request.method && !isSmall && !isWhole)
    ? "ekan"
    : "grepsnet";
  const averaged = method === "grepsnet" && isSmall,
    width = request.width ?? (averaged ? 64 : 32);
  const shapes = averaged
    ? [{ depth: 3, averaged }]
    : method === "ekan"
    ? [{ depth: 1, bend: 0.0005 }, { depth: 1, bend: 0.2 }]
    : request.depth
    ? [{}]
    : [{ depth: 1 }, { depth: 2 }];
  const common = {
    group: typeof request.group === "string" ? name : request.group!,
    input: printRepresentation(input),
    output: printRepresentation(output),
    width,
  };
  const blueprints = shapes.map((shape): Blueprint => ({
    method,
    architecture: { ...common, depth: 1, ...shape, ...request.depth && { depth: request.depth } },
    classes,
  }));
  const tooSymmetric = {
    code: "larger_symmetry",
    message:
      `G-RepsNet has every symmetry of the metric, which may be more than ${name} has, so it cannot learn such things as a cross product. The \`method\` ekan can.`,
  };
  const rounded = method === "ekan" && typeof request.group !== "string" &&
    size <= LARGEST_CHECKED && space.invariants({ rank: 2, duals: 0 }).nearMisses > 0;
  return {
    sets: read.map(({ inputs }, k) =>
      rowsOf(numbersOf(inputs)).map((row, i) => ({
        read: () => Promise.resolve(row),
        target: targets[k][i],
        run: k ? undefined : runs[i],
      }))
    ),
    columns,
    warnings: method === "grepsnet" && !isSmall && !isWhole
      ? [tooSymmetric]
      : rounded
      ? [ROUNDED]
      : [],
    prepare: (training) => ({
      blueprints,
      stored: new Map([
        ...measureScaling("input", training.map(({ example }) => example), tiesOf(space, input)),
        ...values
          ? measureScaling("output", training.map(({ target }) => target), tiesOf(space, values))
          : [],
      ]),
    }),
    regimen(examples, multiplyAdds, asked) {
      const [budget, polishBudget] = BUDGETS[method], seen = EPOCHS[method] * examples;
      const steps = asked ??
        Math.round(clamp(Math.min(budget / multiplyAdds, seen) / BATCH, 1000, 40_000));
      const polish = classes
        ? 0
        : Math.floor(Math.min(steps / 10, 1000, polishBudget / multiplyAdds / examples));
      // Strong decay zeroes the factors of products that a small term needs, and no gradient revives them.
      const rate = method === "ekan" ? 0.005 : 0.01, decay = averaged ? 0.1 : 0.01;
      return { steps, batch: BATCH, peakRate: rate * Math.min(1, 32 / width), decay, polish };
    },
    baseline: (training, { outputs }) => ({
      name: "plain MLP",
      network: plainNetwork(training.map(({ example }) => example), outputs),
    }),
  };
}
