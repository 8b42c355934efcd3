/** Gives an expression's value in every cell of a grid. A missing input gives a missing result. */
import { codeOf } from "../../../formats/code_of.ts";
import type { Expression } from "../../../formats/expression.ts";
import { fold, indexOfName, listed } from "../../../formats/names.ts";
import { InputError, quote } from "../../../input_error.ts";
import type { Grid, Variable } from "./grid.ts";

const TRUTHS = new Map(
  Object.entries({ yes: 1, y: 1, true: 1, t: 1, 1: 1, no: 0, n: 0, false: 0, f: 0, 0: 0 }),
);

const UNARY = new Map(Object.entries<(x: number) => number>({
  negate: (x) => -x,
  "!": (x) => Number.isNaN(x) ? x : +!x,
  log: Math.log,
  log10: Math.log10,
  log1p: Math.log1p,
  exp: Math.exp,
  sqrt: Math.sqrt,
  abs: Math.abs,
}));

const comparison = (test: (a: number, b: number) => boolean) => (a: number, b: number) =>
  Number.isNaN(a) || Number.isNaN(b) ? NaN : +test(a, b);

const BINARY = new Map(Object.entries<(a: number, b: number) => number>({
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
  min: Math.min,
  max: Math.max,
  "<": comparison((a, b) => a < b),
  "<=": comparison((a, b) => a <= b),
  ">": comparison((a, b) => a > b),
  ">=": comparison((a, b) => a >= b),
  "&": (a, b) => a === 0 || b === 0 ? 0 : a && b && 1,
  "|": (a, b) => a || b ? 1 : a + b,
}));

/** Text such as yes and no as ones and zeros, or undefined if it is any other text. */
export function asTruths({ values, levels }: Variable): Float64Array | undefined {
  if (!levels) return values;
  const truths = levels.map((level) => TRUTHS.get(fold(level)));
  return truths.includes(undefined) ? undefined : values.map((code) => truths[code] ?? NaN);
}

/** Explains why a variable that should be numbers is text. */
export function notNumbers(
  grid: Grid,
  name: string,
  { values, levels = [] }: Variable,
): InputError {
  const cell = values.findIndex((code) => code >= 0 && !Number.isFinite(Number(levels[code])));
  if (cell < 0) return new InputError(`${quote(name)} is text, where a number is needed.`);
  return new InputError(
    `The ${grid.describeCell(cell, name)} is ${
      quote(levels[values[cell]])
    }, which is not a number. Correct it or leave it empty; for categories, write factor(${name}).`,
  );
}

export function evaluateNumbers(expression: Expression, grid: Grid): Float64Array {
  const variable = evaluate(expression, grid), values = asTruths(variable);
  if (values) return values;
  throw expression.kind === "name"
    ? notNumbers(grid, expression.name, variable)
    : new InputError(`${quote(expression.text)} is text, where a number is needed.`);
}

/** A variable as categories. Numbers become their labels, or their digits. */
export function asCategories(
  { values, levels, labels }: Variable,
): Required<Omit<Variable, "labels">> {
  if (levels) return { values, levels };
  const seen = new Map<number, number>();
  const codes = values.map((value) => Number.isNaN(value) ? NaN : codeOf(seen, value));
  return {
    values: codes,
    levels: [...seen.keys()].map((value) => labels?.get(value) ?? String(value)),
  };
}

function requireLevel(expression: Expression, levels: string[], wanted: string): string {
  if (indexOfName(levels, wanted) >= 0) return wanted;
  throw new InputError(
    `${quote(expression.text)} is never ${quote(wanted)}. Its values are ${listed(levels, 12)}.`,
  );
}

function equal(left: Expression, right: Expression, grid: Grid): Float64Array {
  if (left.kind === "string" && right.kind !== "string") return equal(right, left, grid);
  const a = evaluate(left, grid), b = evaluate(right, grid), same = comparison((x, y) => x === y);
  const [x, y] = [asTruths(a), asTruths(b)];
  if (x && y && right.kind !== "string") return x.map((value, cell) => same(value, y[cell]));
  const first = asCategories(a), second = asCategories(b);
  const places = new Map(first.levels.map((level, i) => [fold(level), i]));
  if (right.kind === "string") requireLevel(left, first.levels, right.value);
  const [p, q] = [first, second].map(({ levels }) =>
    levels.map((level) => places.get(fold(level)) ?? -1)
  );
  return first.values.map((code, cell) => same(p[code] ?? NaN, q[second.values[cell]] ?? NaN));
}

function among(expression: Expression, items: Expression[], grid: Grid): Float64Array {
  const raw = evaluate(expression, grid), { values, levels } = asCategories(raw);
  const wanted = new Set(items.map((item) => {
    if (item.kind === "string") return fold(requireLevel(expression, levels, item.value));
    const number = item.kind === "number" ? item.value : Number(item.text.replace(/\s/g, ""));
    if (Number.isNaN(number)) {
      throw new InputError(
        `${quote(item.text)} follows "in", which takes only numbers and quoted text.`,
      );
    }
    return fold(raw.labels?.get(number) ?? String(number));
  }));
  const found = levels.map((level) => +wanted.has(fold(level)));
  return values.map((code) => found[code] ?? NaN);
}

function evaluateCall(name: string, args: Expression[], grid: Grid): Variable | undefined {
  const [first, second] = args, unary = UNARY.get(name), binary = BINARY.get(name);
  if (args.length === 1) {
    if (name === "I") return evaluate(first, grid);
    if (name === "factor") return asCategories(evaluate(first, grid));
    if (name === "is.na") {
      return { values: evaluate(first, grid).values.map((x) => +Number.isNaN(x)) };
    }
    return unary && { values: evaluateNumbers(first, grid).map(unary) };
  }
  if (args.length !== 2) return;
  if (name === "==") return { values: equal(first, second, grid) };
  if (name === "!=") return { values: equal(first, second, grid).map((x) => 1 - x) };
  if (name === "%in%") {
    return {
      values: among(
        first,
        second.kind === "call" && second.name === "c" ? second.args : [second],
        grid,
      ),
    };
  }
  if (!binary) return;
  const right = evaluateNumbers(second, grid);
  return { values: evaluateNumbers(first, grid).map((x, cell) => binary(x, right[cell])) };
}

/** Cells times operations. It is a second or so, for which no other request is answered. */
const MOST_STEPS = 1e8;

function operationsIn(node: Expression): number {
  if (node.kind !== "call") return 0;
  return node.args.reduce((sum, arg) => sum + operationsIn(arg), 1);
}

export function evaluate(expression: Expression, grid: Grid): Variable {
  if (operationsIn(expression) * grid.rows.length > MOST_STEPS) {
    throw new InputError(
      `The operations in ${
        quote(expression.text)
      }, times cases and alternatives, are over the limit of ${MOST_STEPS}. Compute it in the data instead.`,
      "over_limit",
    );
  }
  const constant = (value: number) => new Float64Array(grid.rows.length).fill(value);
  if (expression.kind === "number") return { values: constant(expression.value) };
  if (expression.kind === "string") return { values: constant(0), levels: [expression.value] };
  const { name } = expression;
  if (expression.kind === "name") {
    return name === "TRUE" || name === "FALSE"
      ? { values: constant(+(name === "TRUE")) }
      : grid.variable(name);
  }
  const result = evaluateCall(name, expression.args, grid);
  if (result) return result;
  throw new InputError(
    `${
      quote(expression.text)
    } cannot be computed. The functions of one value are log, log10, log1p, ` +
      "exp, sqrt, abs, factor, is.na and I; those of two are min and max.",
  );
}
