/** A file of points, with a row for each: .npy, safetensors, JSON, or any table. */
import { InputError, quote } from "../input_error.ts";
import { Tensor } from "../numeric/tensor.ts";
import { concatenate } from "./concatenate.ts";
import { isNpy, readNpy } from "./npy.ts";
import { readJson } from "./read_json.ts";
import { isSafetensors, readSafetensors } from "./safetensors.ts";
import type { Column, Table } from "./table.ts";
import { readTable } from "./tables/mod.ts";

const encode = (text: string) => new TextEncoder().encode(text);
const LIMITS = { cells: 2 ** 25 };
/** What our own CSV has beside the coordinates. */
const WEIGHTS = /^(smoothed)?logWeights?$/i;

/** The column that pandas and R write first, with no name. */
function isRowNumbers(column: Column): boolean {
  if (column.kind !== "number" || !/^(column1|Unnamed: 0|index)$/i.test(column.name)) return false;
  return column.values.every(Number.isInteger) &&
    new Set(column.values).size === column.values.length;
}

function pointsOf(table: Table): Tensor {
  const columns = table.columns.filter((column, i) =>
    !WEIGHTS.test(column.name) && !(i === 0 && isRowNumbers(column))
  );
  const data = new Float64Array(table.rows * columns.length);
  columns.forEach((column, j) => {
    for (let row = 0; row < table.rows; row++) {
      const cell = column.kind === "number"
        ? column.values[row]
        : column.levels[column.codes[row]] ?? NaN;
      if (!Number.isFinite(data[row * columns.length + j] = +cell)) {
        throw new InputError(
          `The column ${quote(column.name)} has ${
            Number.isNaN(cell) ? "no value" : quote(cell)
          } on ${table.place(row)}, but every coordinate must be a finite number.`,
        );
      }
    }
  });
  return new Tensor([table.rows, columns.length], data);
}

function samplesIn(found: unknown): Tensor {
  if (found instanceof Tensor) return found;
  throw new InputError("The file has no array named `samples`.");
}

export async function readPoints(bytes: Uint8Array): Promise<Tensor> {
  if (isNpy(bytes)) return readNpy(bytes);
  if (isSafetensors(bytes)) {
    const { tensors } = readSafetensors(bytes);
    return samplesIn(tensors.size === 1 ? [...tensors.values()][0] : tensors.get("samples"));
  }
  const head = new TextDecoder().decode(bytes.subarray(0, 256));
  if (head.startsWith("PK") && head.includes(".npy")) {
    throw new InputError("This is an .npz archive. Save the one array with numpy.save.");
  }
  if (/^\s*\[\s*\[/.test(head)) {
    return readPoints(
      concatenate([encode('{"samples":'), bytes.subarray(bytes.indexOf(0x5b)), encode("}")]),
    );
  }
  if (/^\s*\{/.test(head)) {
    const arrays = new Map(
      [["samples", "number"], ["logWeights", "log"], ["smoothedLogWeights", "log"]] as const,
    );
    return samplesIn((await readJson(bytes, arrays)).samples);
  }
  return pointsOf(await readTable(bytes, { namesOptional: true }, LIMITS));
}
