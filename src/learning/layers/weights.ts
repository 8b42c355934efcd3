import { InputError, refuseOver } from "../../input_error.ts";
import { countOf, upload } from "../device/device.ts";
import { Variable } from "../device/tape.ts";
import { Random } from "../../numeric/random.ts";
import { Tensor } from "../../numeric/tensor.ts";
import type { Workspace } from "./workspace.ts";

const MOST_PARAMETERS = 2 ** 23;

export type Stored = ReadonlyMap<string, Tensor>;

/** Refuses a file that lacks what its card implies. */
export function storedArray(stored: Stored, name: string, count: number): Tensor["data"] {
  const data = stored.get(name)?.data;
  if (data?.length === count && data.every(Number.isFinite)) return data;
  throw new InputError(
    `The model is damaged: its tensor ${name} must have ${count} finite numbers.`,
  );
}

/** A network declares its weights by using them. Each is then read from a file, or drawn afresh. */
export class Weights {
  readonly variables = new Map<string, Variable>();
  count = 0;

  constructor(readonly device: Workspace, readonly source: Stored | Random) {}

  /** `deviation` is that of a fresh draw. */
  get(name: string, rows: number, columns: number, deviation: number): Variable {
    const known = this.variables.get(name), { source } = this;
    if (known) return known;
    refuseOver(
      this.count += rows * columns,
      MOST_PARAMETERS,
      "The network's count of parameters",
      "Use a smaller `width` or `depth`.",
    );
    const values = source instanceof Random
      ? source.normals(rows * columns, deviation)
      : storedArray(source, name, rows * columns);
    const variable = new Variable(upload(this.device, Float32Array.from(values), columns));
    this.variables.set(name, variable);
    return variable;
  }

  /** All of them as one vector. With `adjoints`, their adjoints, which this uses up. */
  async read(adjoints = false): Promise<Float32Array> {
    const flat = new Float32Array(this.count);
    let at = 0;
    for (const variable of this.variables.values()) {
      const matrix = adjoints ? variable.bar : variable.value;
      if (matrix) flat.set(await this.device.read(matrix), at);
      if (matrix && adjoints) {
        this.device.free(matrix);
        variable.bar = undefined;
      }
      at += countOf(variable.value);
    }
    return flat;
  }

  write(flat: Float32Array): void {
    let at = 0;
    for (const { value } of this.variables.values()) {
      this.device.write(value, flat.subarray(at, at += countOf(value)));
    }
  }

  async tensors(): Promise<Stored> {
    const tensors = new Map<string, Tensor>();
    for (const [name, { value, rows, columns }] of this.variables) {
      tensors.set(name, new Tensor([rows, columns], await this.device.read(value)));
    }
    return tensors;
  }
}
