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

export function checkFinite({ shape, data }: Tensor, what: string): void {
  for (let at = 0; at < data.length; at++) {
    if (Number.isFinite(data[at])) continue;
    throw new InputError(`${what}${subscripts(at, shape)} is ${data[at]}, but must be finite.`);
  }
}
