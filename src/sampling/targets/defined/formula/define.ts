/** Settles which of a formula's names are variables, and which are data. */
import type { Expression } from "../../../../formats/expression.ts";
import { listed, sortedNames } from "../../../../formats/names.ts";
import type { Column, Table } from "../../../../formats/table.ts";
import { InputError, quote, refuseOver } from "../../../../input_error.ts";
import type { Tensor } from "../../../../numeric/tensor.ts";
import type { Warning } from "../../../../warning.ts";
import { type FormulaRequest, MOST_COORDINATES } from "../schema.ts";
import { doubles, type Draft } from "../stored.ts";
import { refuseSlip } from "../table.ts";
import { CONSTANT, type Variable } from "./open.ts";
import { nearestName } from "./suggest.ts";
import { BUILT_IN, isCall, parseSource, type Source } from "./translate.ts";

function largestNumber(expression: Expression): number {
  if (expression.kind === "call") return Math.max(...expression.args.map(largestNumber));
  return expression.kind === "number" ? Math.ceil(expression.value) : 0;
}

/** The names that are used and never assigned, each with the largest subscript written on it. */
function freeNames({ statements }: Source): Map<string, number> {
  const names = new Map<string, number>();
  const visit = (expression: Expression, subscript = 0) => {
    if (expression.kind === "name") {
      names.set(expression.name, Math.max(subscript, names.get(expression.name) ?? 0));
    } else if (expression.kind === "call") {
      const own = expression.name === "[" ? largestNumber(expression.args[1]) : 0;
      expression.args.forEach((arg, i) => visit(arg, i === 0 ? own : 0));
    }
  };
  for (const statement of statements) visit(statement);
  for (const statement of statements) {
    if (isCall(statement, "=")) names.delete(statement.args[0].text);
  }
  return names;
}

function constantOf(name: string, value: NonNullable<FormulaRequest["constants"]>[string]): Tensor {
  if (typeof value === "number") return doubles([value]);
  if (!Array.isArray(value[0])) return doubles(value.map((x) => x as number ?? NaN));
  const rows = value as number[][], { length } = rows[0];
  if (rows.every((row) => row.length === length)) return doubles(rows.flat(), rows.length, length);
  throw new InputError(`The rows of \`constants.${name}\` differ in length.`);
}

/** Text is numbered from 1 alphabetically, so that it can be a subscript. */
function vectorOf(column: Column, table: Table, warnings: Warning[]): Tensor {
  if (column.kind === "number") return doubles(column.values);
  refuseSlip(column, table);
  const { name, levels, codes } = column, sorted = sortedNames(levels);
  const numbers = new Map(sorted.map((level, i) => [level, i + 1]));
  const message = `${quote(name)} is text, and is numbered from 1 as ${listed(sorted, 10)}.`;
  warnings.push({ code: "numbered_text", message });
  return doubles(Array.from(codes, (code) => numbers.get(levels[code]) ?? NaN));
}

function declared(text: string): Variable {
  const [, name, length] = /^(.*?)(?:\[\s*(\d+)\s*\])?$/s.exec(text.trim())!;
  if (name && !/[[\]]/.test(name) && Number(length) !== 0) {
    return { name: name.trim(), ...length && { length: Number(length) } };
  }
  throw new InputError(
    `\`variables\` has ${quote(text)}, but takes names such as x, or b[10] for a vector.`,
  );
}

function requireVariable(variables: Variable[], name: string, field: string): Variable {
  const variable = variables.find((own) => own.name === name);
  if (variable) return variable;
  const names = variables.map((own) => own.name);
  throw new InputError(`\`${field}\` has ${quote(name)}, but the variables are ${listed(names)}.`);
}

function setBounds(variables: Variable[], { bounds = {} }: FormulaRequest): void {
  for (const [name, [lower, upper]] of Object.entries(bounds)) {
    if (lower !== null && upper !== null && lower >= upper) {
      throw new InputError(
        `\`bounds.${name}\` is from ${lower} to ${upper}, but the lower must be less.`,
      );
    }
    const variable = requireVariable(variables, name, "bounds");
    Object.assign(variable, lower !== null && { lower }, upper !== null && { upper });
  }
}

function startOf(variables: Variable[], { start = {} }: FormulaRequest): Float64Array {
  const given = new Map(Object.entries(start));
  for (const name of given.keys()) requireVariable(variables, name, "start");
  return Float64Array.from(variables.flatMap(({ name, length = 1, ...bounds }) => {
    const values = given.get(name) ?? [NaN], { lower = -Infinity, upper = Infinity } = bounds;
    if (values.some((x) => x <= lower || x >= upper)) {
      throw new InputError(`\`start.${name}\` must be strictly within its bounds.`);
    }
    if (values.length === 1) return Array<number>(length).fill(values[0]);
    if (values.length === length) return values;
    throw new InputError(
      `\`start.${name}\` has ${values.length} values, but ${name} has ${length}.`,
    );
  }));
}

/** A slip in a name would make it a variable, so the user is told which they are. */
function inferred(unknown: Map<string, number>, data: string[], warnings: Warning[]): Variable[] {
  const names = sortedNames(unknown.keys());
  const variables = names.map((name): Variable => {
    const length = unknown.get(name);
    return length ? { name, length } : { name };
  });
  const shown = variables.map(({ name, length }) => length ? `${name}[${length}]` : name);
  const slips = names.slice(0, 30).flatMap((name) => {
    const meant = nearestName(name, data);
    return meant ? [` Is ${name} meant to be the data's ${meant}?`] : [];
  });
  const message = `The variables are taken to be ${listed(shown)}.${slips.join("")}`;
  warnings.push({ code: "inferred_variables", message });
  return variables;
}

export function defineFormula(request: FormulaRequest, table?: Table): Draft {
  const { energy, logDensity, constants = {} } = request, warnings: Warning[] = [];
  if ((energy === undefined) === (logDensity === undefined)) {
    throw new InputError("A formula needs either `energy` or `logDensity`, and not both.");
  }
  const source = parseSource(energy === undefined ? "logDensity" : "energy", energy ?? logDensity!);
  const unknown = freeNames(source),
    arrays = new Map<string, Tensor>(),
    columns = table?.columns ?? [];
  const given = request.variables?.map(declared);
  for (const name of unknown.keys()) {
    const column = columns.find((own) => own.name === name);
    if (Object.hasOwn(constants, name)) {
      arrays.set(CONSTANT + name, constantOf(name, constants[name]));
    } else if (given?.some((variable) => variable.name === name)) continue;
    else if (column) arrays.set(CONSTANT + name, vectorOf(column, table!, warnings));
    else if (!BUILT_IN.has(name)) continue;
    unknown.delete(name);
  }
  const data = [...Object.keys(constants), ...columns.map(({ name }) => name)];
  const variables = given ?? inferred(unknown, data, warnings);
  if (variables.length === 0) throw new InputError(`\`${source.field}\` has no variables.`);
  const size = variables.reduce((sum, { length = 1 }) => sum + length, 0);
  refuseOver(size, MOST_COORDINATES, "The count of coordinates", "Use fewer variables.");
  variables.forEach(({ name }, i) => {
    if (
      variables.findIndex((other) => other.name === name) === i && !Object.hasOwn(constants, name)
    ) return;
    throw new InputError(`${quote(name)} is named twice in \`variables\` and \`constants\`.`);
  });
  for (const name of unknown.keys()) {
    const meant = given && !given.some((own) => own.name === name) && nearestName(name, data);
    // The translator refuses the name at its place, and suggests what it can see.
    if (meant && !arrays.has(CONSTANT + meant)) arrays.set(CONSTANT + meant, doubles([0]));
  }
  setBounds(variables, request);
  const definition = { kind: "formula", [source.field]: source.text, variables };
  return { stored: { definition, arrays }, warnings, start: startOf(variables, request) };
}
