import { type NumberArray, sizeOf, Tensor } from "../numeric/tensor.ts";

const VALUES_A_PIECE = 16384;

function nested(data: NumberArray, shape: readonly number[], from: number): unknown[] {
  const rest = shape.slice(1), stride = sizeOf(rest), rows = [];
  for (let i = 0; i < shape[0]; i++) {
    rows.push(rest.length ? nested(data, rest, from + i * stride) : data[from + i]);
  }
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
