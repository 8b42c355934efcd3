/** Standardizing columns, by arrays that are stored beside a model's weights. */
import { Tensor } from "../../numeric/tensor.ts";
import { type Stored, storedArray } from "../../learning/layers/weights.ts";

/** Neighbouring columns with one scale. `centre` takes their means, and keeps what may be subtracted. */
export interface Tie {
  size: number;
  centre?(means: Float64Array): Float64Array;
}

export function untied(width: number): Tie[] {
  return Array.from({ length: width }, () => ({ size: 1 }));
}

/** The arrays `NAME.centre` and `NAME.scale`. */
export function measureScaling(name: string, rows: ArrayLike<number>[], ties: Tie[]): Stored {
  const width = rows[0].length, centre = new Float64Array(width), scale = new Float64Array(width);
  for (const row of rows) for (let j = 0; j < width; j++) centre[j] += row[j] / rows.length;
  let end = 0;
  for (const tie of ties) {
    const start = end, own = centre.subarray(start, end += tie.size);
    own.set(tie.centre?.(own) ?? own);
    let squares = 0;
    for (const row of rows) for (let j = start; j < end; j++) squares += (row[j] - centre[j]) ** 2;
    // A constant column's spread is only its mean's rounding.
    const spread = Math.sqrt(squares / rows.length / tie.size), size = Math.hypot(...own);
    scale.fill(spread > 1e-10 * size ? spread : size || 1, start, end);
  }
  return new Map([[`${name}.centre`, new Tensor([width], centre)], [
    `${name}.scale`,
    new Tensor([width], scale),
  ]]);
}

export class Scaling {
  readonly #centre: Float64Array;
  readonly #scale: Float64Array;

  constructor(name: string, stored: Stored, readonly width: number) {
    [this.#centre, this.#scale] = ["centre", "scale"].map((part) =>
      Float64Array.from(storedArray(stored, `${name}.${part}`, width))
    );
  }

  standardize(
    rows: ArrayLike<number>[],
    values: Float32Array = new Float32Array(rows.length * this.width),
  ): Float32Array {
    const { width } = this, centre = this.#centre, scale = this.#scale;
    for (let i = 0, at = 0; i < rows.length; i++) {
      for (let j = 0, row = rows[i]; j < width; j++) values[at++] = (row[j] - centre[j]) / scale[j];
    }
    return values;
  }

  restore(values: Float32Array): Float64Array {
    const { width } = this,
      centre = this.#centre,
      scale = this.#scale,
      restored = new Float64Array(values.length);
    for (let at = 0; at < values.length;) {
      for (let j = 0; j < width; j++, at++) restored[at] = centre[j] + scale[j] * values[at];
    }
    return restored;
  }
}
