import { InputError, refuseOver } from "../../input_error.ts";
import { countOf, reshaped, upload } from "../device/device.ts";
import { multiplyAdd, product } from "../device/operations.ts";
import { Variable } from "../device/tape.ts";
import { Random } from "../../numeric/random.ts";
import { Tensor } from "../../numeric/tensor.ts";
import type { Workspace } from "./workspace.ts";

const MOST_PARAMETERS = 2 ** 23;

export type Stored = ReadonlyMap<string, Tensor>;

type Draw = (random: Random, row: number, column: number) => number;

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

  /** `fresh` is the deviation of a fresh draw, or a function that makes one entry. */
  get(name: string, rows: number, columns: number, fresh: number | Draw): Variable {
    const known = this.variables.get(name), { source } = this;
    if (known) return known;
    refuseOver(
      this.count += rows * columns,
      MOST_PARAMETERS,
      "The network's count of parameters",
      "Use a smaller `width` or `depth`.",
    );
    const values = !(source instanceof Random)
      ? storedArray(source, name, rows * columns)
      : typeof fresh === "number"
      ? source.normals(rows * columns, fresh)
      : new Float64Array(rows * columns).map((_, at) =>
        fresh(source, Math.floor(at / columns), at % columns)
      );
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

  /** Scales the adjoints down to a norm of one, or to zero if they have overflowed. */
  clip(): void {
    const { device } = this,
      [square, zero] = [0, 0].map(() => upload(device, new Float32Array(1), 1));
    const bars = [...this.variables.values()].flatMap(({ bar }) =>
      bar ? reshaped(bar, countOf(bar)) : []
    );
    for (const bar of bars) product(device, square, bar, bar, { transposeB: true, add: true });
    const factor = device.view(square), norm = Math.sqrt(factor[0]);
    factor[0] = 1 / norm;
    for (const bar of norm <= 1 ? [] : bars) {
      if (norm < Infinity) multiplyAdd(device, bar, [bar, square, zero]);
      else device.clear(bar);
    }
    for (const matrix of [square, zero]) device.free(matrix);
  }

  tensors(): Stored {
    return new Map(
      [...this.variables].map((
        [name, { value, rows, columns }],
      ) => [name, new Tensor([rows, columns], this.device.view(value).slice())]),
    );
  }
}
