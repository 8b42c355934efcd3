/** Examples that are rows of numbers. */
import { InputError } from "../../input_error.ts";
import { sizeOf, subscripts, type Tensor } from "../../numeric/tensor.ts";

export type Row = Tensor["data"];

/** Views of an array's rows, with any further axes flattened. */
export function rowsOf({ shape, data }: Tensor): Row[] {
  const width = sizeOf(shape.slice(1)), rows = new Array<Row>(shape[0]);
  for (let i = 0; i < rows.length; i++) rows[i] = data.subarray(i * width, (i + 1) * width);
  return rows;
}

/** Or -1. A plain loop is several times as fast as `findIndex`. */
export function firstNotFinite(data: Row): number {
  for (let at = 0; at < data.length; at++) if (!Number.isFinite(data[at])) return at;
  return -1;
}

export function checkFinite({ shape, data }: Tensor, what: string): void {
  const at = firstNotFinite(data);
  if (at < 0) return;
  throw new InputError(`${what}${subscripts(at, shape)} is ${data[at]}, but must be finite.`);
}
