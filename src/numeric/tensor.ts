export type NumberArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Int16Array
  | Int8Array
  | Uint32Array
  | Uint16Array
  | Uint8Array;

/** A dense array in row-major order. */
export class Tensor<Data extends NumberArray = NumberArray> {
  constructor(readonly shape: readonly number[], readonly data: Data) {}
}

export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((size, extent) => size * extent, 1);
}

export function zeros(...shape: number[]): Tensor<Float64Array> {
  return new Tensor(shape, new Float64Array(sizeOf(shape)));
}

/** Copies the rows at `picks`, in that order, from a flat array. */
export function pickRows(rows: ArrayLike<number>, width: number, picks: Int32Array): Float64Array {
  const picked = new Float64Array(picks.length * width);
  for (let k = 0, at = 0; k < picks.length; k++) {
    for (let i = picks[k] * width, end = i + width; i < end; i++) picked[at++] = rows[i];
  }
  return picked;
}

/** As in `3 x 4`. */
export function describeShape(shape: readonly number[]): string {
  if (shape.length === 0) return "a single number";
  return shape.length === 1 ? `a list of ${shape[0]}` : shape.join(" x ");
}

/** The subscripts of a flat position, as in `[2][0]`. The first extent is not needed. */
export function subscripts(position: number, shape: readonly number[]): string {
  let text = "";
  for (let axis = shape.length - 1; axis > 0; axis--) {
    text = `[${position % shape[axis]}]${text}`;
    position = Math.floor(position / shape[axis]);
  }
  return shape.length === 0 ? "" : `[${position}]${text}`;
}
