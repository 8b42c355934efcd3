import { InputError, quote } from "../input_error.ts";
import { Tensor } from "../numeric/tensor.ts";
import { codeOf } from "./code_of.ts";
import type { Column, Table } from "./table.ts";

function textColumn(name: string, { data }: Tensor, levels: unknown): Column {
  if (!Array.isArray(levels) || !levels.every((level) => typeof level === "string")) {
    throw new InputError(`The \`levels\` of ${quote(name)} must be a list of strings.`);
  }
  // A `Table` has only the levels that occur, trimmed and distinct, in order of first appearance.
  const seen = new Map<string, number>(), codes = new Int32Array(data.length);
  for (let row = 0; row < data.length; row++) {
    const code = data[row], text = code >= 0 ? levels[code]?.trim() : "";
    if (text === undefined) {
      throw new InputError(
        `data.${name}[${row}] is ${code}, but it has only ${levels.length} \`levels\`, counted from 0.`,
      );
    }
    codes[row] = text === "" ? -1 : codeOf(seen, text);
  }
  return { kind: "text", name, levels: [...seen.keys()], codes };
}

/** A data frame sent as one tensor a column. A text column is indices into its levels. */
export class TensorTable implements Table {
  readonly columns: Column[];
  readonly rows: number;

  constructor(columns: readonly (readonly [string, unknown])[], levels: Record<string, unknown>) {
    const [[firstName, first]] = columns;
    this.rows = first instanceof Tensor ? first.data.length : 0;
    this.columns = columns.map(([name, tensor]) => {
      if (
        !(tensor instanceof Tensor) || tensor.shape.length !== 1 || tensor.shape[0] !== this.rows
      ) {
        throw new InputError(
          `${quote(`data.${name}`)} must be a tensor with one axis, as long as ${
            quote(`data.${firstName}`)
          }.`,
        );
      }
      if (Object.hasOwn(levels, name)) return textColumn(name, tensor, levels[name]);
      return {
        kind: "number",
        name,
        values: tensor.data instanceof Float64Array ? tensor.data : new Float64Array(tensor.data),
      };
    });
  }

  place(row: number): string {
    return `row ${row + 1}`;
  }
}
