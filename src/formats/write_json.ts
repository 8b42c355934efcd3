import { type NumberArray, sizeOf, Tensor } from "../numeric/tensor.ts";

const VALUES_A_PIECE = 16384;

function nested(data: NumberArray, shape: readonly number[], from: number, axis = 0): unknown[] {
  const rows = [], extent = shape[axis];
  let stride = 1;
  for (let k = axis + 1; k < shape.length; k++) stride *= shape[k];
  if (axis + 1 >= shape.length) { for (let i = 0; i < extent; i++) rows.push(data[from + i]); }
  else for (let i = 0; i < extent; i++) rows.push(nested(data, shape, from + i * stride, axis + 1));
  return rows;
}

function* tensorPieces(data: NumberArray, shape: readonly number[]): Generator<string> {
  const rest = shape.slice(1), stride = sizeOf(rest);
  const step = Math.floor(VALUES_A_PIECE / stride);
  yield "[";
  for (let row = 0; row < shape[0]; row += step || 1) {
    if (row > 0) yield ",";
    if (step === 0) {
      yield* tensorPieces(data.subarray(row * stride), rest);
      continue;
    }
    const rows = nested(data, [Math.min(step, shape[0] - row), ...rest], row * stride);
    yield JSON.stringify(rows).slice(1, -1);
  }
  yield "]";
}

/** The same text whole, which is quicker, unless its tensors are long. */
export function shortJson(value: unknown): string | undefined {
  let values = 0;
  const plain = (own: unknown): unknown => {
    if (own instanceof Tensor) {
      return (values += own.data.length) > VALUES_A_PIECE ? null : nested(own.data, own.shape, 0);
    }
    if (typeof own !== "object" || own === null || Array.isArray(own)) return own;
    const copy: Record<string, unknown> = { ...own };
    for (const name in copy) copy[name] = plain(copy[name]);
    return copy;
  };
  const whole = plain(value);
  return values > VALUES_A_PIECE ? undefined : JSON.stringify(whole);
}

/**
 * The JSON text of a reply, in pieces of bounded size. Tensors become nested arrays with every
 * digit, and minus infinity becomes null.
 */
export function* jsonPieces(value: unknown): Generator<string> {
  if (value instanceof Tensor) return yield* tensorPieces(value.data, value.shape);
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    return yield JSON.stringify(value);
  }
  let separator = "";
  yield "{";
  for (const [name, field] of Object.entries(value)) {
    if (field === undefined) continue;
    yield `${separator}${JSON.stringify(name)}:`;
    yield* jsonPieces(field);
    separator = ",";
  }
  yield "}";
}
