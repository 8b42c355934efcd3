/** Arrays from users' files: .npy, DCD, safetensors, JSON, or any table. */
import { InputError, quote, within } from "../input_error.ts";
import { describeShape, sizeOf, Tensor } from "../numeric/tensor.ts";
import { concatenate } from "./concatenate.ts";
import { isDcd, readDcd } from "./dcd.ts";
import { asUtf8, parseSliced, SlicedArray } from "./json_slices.ts";
import { indexOfName, listed } from "./names.ts";
import { isNpy, readNpy } from "./npy.ts";
import { type Element, readTensor } from "./read_json.ts";
import { isSafetensors, readSafetensors } from "./safetensors.ts";
import type { Column, Table } from "./table.ts";
import { readTable } from "./tables/mod.ts";
import { checkSize, type TableOptions } from "./tables/options.ts";

export interface ArraySource {
  /** The request's field that the array is for. */
  field: string;
  bytes: Uint8Array;
  /** For messages. */
  label: string;
  /** In a file of several arrays. By default the field's, or the only one. */
  name?: string;
  /** By name, or by number from 1. */
  columns?: (string | number)[];
  /** What the columns stand for. A header that has these names gives the order. */
  names?: string[];
  reading?: TableOptions;
}

const LIMITS = { cells: 2 ** 25 };
/** Sets of points, and the fields that take the log weights saved with them. */
const WEIGHT_FIELDS = new Map([["samples", "logWeights"], ["reference", "referenceLogWeights"]]);
const WEIGHTS = /^log[_ .]?w(eights?)?$/i, SMOOTHED = /^smoothedLogWeights?$/i;

function elementOf(field: string): Element {
  return /log(Weights|Probabilities)$/i.test(field)
    ? "log"
    : field === "available"
    ? "flag"
    : "number";
}

/** The column that pandas and R write first, with no name. */
export function isRowNumbers(column: Column): boolean {
  if (column.kind !== "number" || !/^(column1|Unnamed: 0|index)$/i.test(column.name)) return false;
  return column.values.every(Number.isInteger) &&
    new Set(column.values).size === column.values.length;
}

/** Minus infinity is a number here, and TRUE and FALSE are 1 and 0. */
export function matrixOf(table: Table, columns: Column[]): Tensor {
  const data = new Float64Array(table.rows * columns.length);
  columns.forEach((column, j) => {
    for (let row = 0; row < table.rows; row++) {
      const cell = column.kind === "number"
        ? column.values[row]
        : column.levels[column.codes[row]] ?? NaN;
      const value = typeof cell === "number"
        ? cell
        : /^-inf(inity)?$/i.test(cell)
        ? -Infinity
        : /^(true|false)$/i.test(cell)
        ? +/t/i.test(cell)
        : +cell;
      if (Number.isNaN(data[row * columns.length + j] = value)) {
        throw new InputError(
          `The column ${quote(column.name)} has ${
            Number.isNaN(cell) ? "no value" : quote(cell)
          } on ${table.place(row)}, but needs a number.`,
        );
      }
    }
  });
  return new Tensor(columns.length === 1 ? [table.rows] : [table.rows, columns.length], data);
}

export function columnOf({ columns }: Table, key: string | number): Column {
  const column = typeof key === "number"
    ? columns[key - 1]
    : columns.find(({ name }) => name === key);
  if (column) return column;
  const names = columns.slice(0, 20).map(({ name }) => quote(name)).join(", ");
  throw new InputError(`There is no column ${quote(key)}. There are ${names}.`);
}

function inOrderOf(names: string[], columns: Column[]): Column[] {
  const header = columns.map(({ name }) => name),
    places = names.map((name) => indexOfName(header, name));
  if (!places.includes(-1) && new Set(places).size === names.length) {
    return places.map((place) => columns[place]);
  }
  const moved = places.findIndex((place, i) => place >= 0 && place !== i);
  if (moved < 0) return columns;
  throw new InputError(
    `The header has ${quote(names[moved])} as column ${places[moved] + 1}, but lacks others of ${
      listed(names)
    }. Name them all, or put them in that order.`,
  );
}

function fromTable(table: Table, { field, columns: wanted, names }: ArraySource): Tensor[] {
  const { columns } = table, weights = columns.find(({ name }) => WEIGHTS.test(name));
  if (!wanted && weights && /logWeights$/i.test(field)) return [matrixOf(table, [weights])];
  const rest = columns.filter((column, i) =>
    column !== weights && !SMOOTHED.test(column.name) &&
    !(i === 0 && columns.length > 1 && isRowNumbers(column))
  );
  // Our own names give the order, wherever a spreadsheet has moved the columns.
  if (rest.every(({ name }) => /^x\d+$/.test(name))) {
    rest.sort((a, b) => +a.name.slice(1) - +b.name.slice(1));
  }
  const array = matrixOf(
    table,
    wanted?.map((key) => columnOf(table, key)) ?? (names ? inOrderOf(names, rest) : rest),
  );
  return weights && WEIGHT_FIELDS.has(field) ? [array, matrixOf(table, [weights])] : [array];
}

function pickColumns({ shape, data }: Tensor, columns: (string | number)[]): Tensor {
  const [rows, width] = shape, count = columns.length;
  if (shape.length !== 2 || !columns.every((key) => typeof key === "number" && key <= width)) {
    throw new InputError(
      `The array is ${
        describeShape(shape)
      }. \`columns\` needs a matrix, and numbers from 1 to its width.`,
    );
  }
  const picked = new Float64Array(rows * count).map((_, at) =>
    data[Math.floor(at / count) * width + +columns[at % count] - 1]
  );
  return new Tensor(count === 1 ? [rows] : [rows, count], picked);
}

/** The arrays of a file that names them. Each is read only when it is wanted. */
async function namedArrays(
  bytes: Uint8Array,
): Promise<Map<string, (element: Element) => Tensor | Promise<Tensor>> | undefined> {
  if (isNpy(bytes)) return new Map([["", () => readNpy(bytes)]]);
  if (isDcd(bytes)) return new Map([["", () => readDcd(bytes)]]);
  if (isSafetensors(bytes)) {
    return new Map(
      [...readSafetensors(bytes).tensors].map(([name, tensor]) => [name, () => tensor]),
    );
  }
  const head = new TextDecoder().decode(asUtf8(bytes.subarray(0, 256)));
  if (head.startsWith("PK") && head.includes(".npy")) {
    throw new InputError("This is an .npz archive. Save each array with numpy.save.");
  }
  if (!/^\s*(\{|\[\s*([-\d[\]]|null|true|false))/.test(head)) return;
  const text = asUtf8(bytes), encode = (part: string) => new TextEncoder().encode(part);
  const object = /^\s*\{/.test(head)
    ? text
    : concatenate([encode('{"array":'), text.subarray(text.indexOf(0x5b)), encode("}")]);
  return new Map(
    (await parseSliced(object)).flatMap(([name, value]) =>
      value instanceof SlicedArray && name !== "warnings"
        ? [
          [
            name,
            (element: Element) => readTensor(name, element, value, object.length >> 1),
          ] as const,
        ]
        : []
    ),
  );
}

function keyIn(
  arrays: Map<string, unknown>,
  { field, name }: Pick<ArraySource, "field" | "name">,
): string {
  const names = [...arrays.keys()],
    usual = field === "reference" ? "samples" : field.split(".").at(-1)!;
  const key = name ?? [field, usual].find((key) => arrays.has(key)) ??
    (names.length === 1 ? names[0] : usual);
  if (!arrays.has(key)) {
    throw new InputError(
      `There is no array named ${quote(key)}. There are ${
        names.slice(0, 20).map(quote).join(", ") || "none"
      }.`,
    );
  }
  return key;
}

/** The array, and then any log weights that were saved with it. */
async function readSource(source: ArraySource): Promise<Tensor[]> {
  const { field, bytes, columns } = source, arrays = await namedArrays(bytes);
  if (!arrays) {
    return fromTable(
      await readTable(bytes, { ...source.reading, namesOptional: true }, LIMITS),
      source,
    );
  }
  const key = keyIn(arrays, source);
  const array = await arrays.get(key)!(elementOf(field)),
    weights = key === "samples" && arrays.get("logWeights");
  return [columns ? pickColumns(array, columns) : array, ...weights ? [await weights("log")] : []];
}

/** Any file as a table. An array's rows are flattened, and its columns are `column1` and so on. */
export async function readAsTable(
  bytes: Uint8Array,
  field: string,
  options?: TableOptions,
): Promise<Table> {
  const arrays = await namedArrays(bytes);
  if (!arrays) return readTable(bytes, { ...options, namesOptional: true }, LIMITS);
  const { shape: [rows = 1, ...rest], data } = await arrays.get(keyIn(arrays, { field }))!(
      "number",
    ),
    width = sizeOf(rest);
  checkSize(rows, width, LIMITS);
  return {
    rows,
    place: (row) => `row ${row + 1}`,
    columns: Array.from({ length: width }, (_, j) => ({
      kind: "number",
      name: `column${j + 1}`,
      values: new Float64Array(rows).map((_, i) => data[i * width + j]),
    })),
  };
}

/** By field. Samples that were saved with their log weights bring those too, unless others are given. */
export async function arraysOf(sources: ArraySource[]): Promise<Map<string, Tensor>> {
  const arrays = new Map<string, Tensor>();
  for (const source of sources) {
    const [array, weights] = await within(source.label, () => readSource(source));
    const weightField = WEIGHT_FIELDS.get(source.field);
    arrays.set(source.field, array);
    if (weights && weightField && !arrays.has(weightField)) arrays.set(weightField, weights);
  }
  return arrays;
}

export async function readPoints(
  bytes: Uint8Array,
  label = "the file",
  hints?: Pick<ArraySource, "names" | "reading">,
): Promise<Tensor> {
  return (await arraysOf([{ field: "samples", bytes, label, ...hints }])).get("samples")!;
}
