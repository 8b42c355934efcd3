import { breathe } from "../breathe.ts";
import { InputError, quote } from "../input_error.ts";
import { shortLived } from "../numeric/slab.ts";
import { sizeOf, subscripts, Tensor } from "../numeric/tensor.ts";
import { parseRecord, parseSliced, SlicedArray, textOf } from "./json_slices.ts";

/** What an array field holds. Flags may be written as true and false, or as numbers. A log of zero is null. */
export type Element = "number" | "flag" | "log";

/** Throws if a tensor of this shape is not to be allocated. */
export type ShapeCheck = (name: string, shape: number[]) => void;

const MAX_RANK = 4, LARGEST_LISTS_BYTES = 1 << 18, SMALL_BYTES = 1 << 14;

function shapeOf(name: string, rows: number, first: unknown): number[] {
  const shape = [rows];
  for (; Array.isArray(first); first = first[0]) {
    if (shape.push(first.length) > MAX_RANK) {
      throw new InputError(`\`${name}\` is nested more than ${MAX_RANK} arrays deep.`);
    }
  }
  return shape;
}

/** Copies nested arrays into a tensor whose shape is that of the first row. */
class Filler {
  readonly data: Float64Array;
  #next = 0;

  constructor(
    readonly name: string,
    readonly element: Element,
    readonly shape: number[],
    most: number,
  ) {
    // A shape with more values than the text has room for is ragged, and `add` will say where.
    this.data = shortLived(Float64Array, Math.min(sizeOf(shape), most));
  }

  /** Adds a value `axis` arrays deep, which is the `index`th of those at that depth. */
  add(value: unknown, axis: number, index: number): void {
    const { shape, data } = this;
    if (axis === shape.length) {
      data[this.#next++] = typeof value === "number" ? value : this.#other(value, index);
      return;
    }
    const extent = shape[axis];
    if (!Array.isArray(value) || value.length !== extent) {
      const outer = shape.slice(0, axis);
      const found = Array.isArray(value) ? `has ${value.length} entries` : `is ${quote(value)}`;
      throw new InputError(
        `${this.name}${subscripts(index, outer)} ${found}, but ${this.name}${
          subscripts(0, outer)
        } ` +
          `is an array of ${extent}. Every row must have the same length.`,
      );
    }
    for (let i = 0; i < extent; i++) this.add(value[i], axis + 1, index * extent + i);
  }

  #other(value: unknown, index: number): number {
    if (this.element === "flag" && typeof value === "boolean") return +value;
    // Python and R have their own words for it.
    if (this.element === "log" && [null, "-Infinity", "-Inf"].includes(value as string)) {
      return -Infinity;
    }
    const wanted = this.element === "flag" ? "true or false" : "a finite number";
    const remedy = value === null || value === "NA" ? " Fill in or remove missing values." : "";
    throw new InputError(
      `${this.name}${subscripts(index, this.shape)} is ${
        quote(value)
      }, but must be ${wanted}.${remedy}`,
    );
  }
}

/** Of nested arrays that are already parsed, and so are few. */
export function arrayTensor(name: string, rows: unknown): Tensor {
  if (!Array.isArray(rows)) {
    throw new InputError(`\`${name}\` is ${quote(rows)}, but must be an array.`);
  }
  const filler = new Filler(name, "number", shapeOf(name, rows.length, rows[0]), 1 << 22);
  rows.forEach((row, i) => filler.add(row, 1, i));
  return new Tensor(filler.shape, filler.data);
}

export async function readTensor(
  name: string,
  element: Element,
  array: SlicedArray,
  most: number,
  checkShape?: ShapeCheck,
): Promise<Tensor> {
  let filler: Filler | undefined, row = 0, slices = 0;
  for (const rows of array.slices(name)) {
    if (rows.length === 0) break;
    if (!filler) {
      const shape = shapeOf(name, array.length, rows[0]);
      checkShape?.(name, shape);
      filler = new Filler(name, element, shape, most);
    }
    for (const value of rows) filler.add(value, 1, row++);
    if (++slices % 8 === 0) await breathe();
  }
  return filler ? new Tensor(filler.shape, filler.data) : new Tensor([0], new Float64Array());
}

/** The same, with none of the cost of slices and waits. */
function readSmall(
  bytes: Uint8Array,
  tensors: ReadonlyMap<string, Element>,
  checkShape?: ShapeCheck,
): Record<string, unknown> {
  const record = parseRecord(textOf(bytes));
  for (const name in record) {
    const rows = record[name], element = tensors.get(name);
    if (!element || !Array.isArray(rows)) continue;
    const shape = shapeOf(name, rows.length, rows[0]);
    checkShape?.(name, shape);
    const filler = new Filler(name, element, shape, bytes.length >> 1);
    filler.add(rows, 0, 0);
    record[name] = new Tensor(shape, filler.data);
  }
  return record;
}

/** Reads a JSON object. The fields named in `tensors` come back as tensors, if they are arrays. */
export async function readJson(
  bytes: Uint8Array,
  tensors: ReadonlyMap<string, Element>,
  checkShape?: ShapeCheck,
  fileLists: string[] = [],
): Promise<Record<string, unknown>> {
  if (bytes.length <= SMALL_BYTES) return readSmall(bytes, tensors, checkShape);
  const entries = await parseSliced(bytes);
  // Any other array, but a list of files, is a setting, and so is short.
  let listBytes = 0;
  for (const [name, value] of entries) {
    if (!(value instanceof SlicedArray) || tensors.has(name) || fileLists.includes(name)) continue;
    if ((listBytes += value.bytes) <= LARGEST_LISTS_BYTES) continue;
    const fields = [...tensors.keys()].join(", ");
    throw new InputError(
      `${quote(name)} is not a field that takes a long array. Those are ${fields}.`,
    );
  }
  for (const entry of entries) {
    const [name, value] = entry;
    if (!(value instanceof SlicedArray)) continue;
    entry[1] = tensors.has(name)
      ? await readTensor(name, tensors.get(name)!, value, bytes.length >> 1, checkShape)
      : [...value.slices(name)].flat();
  }
  return Object.fromEntries(entries);
}
