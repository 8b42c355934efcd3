/** Arrays with the same rows, side by side, as CSV or .npy in pieces of bounded size. */
import { sizeOf, type Tensor } from "../numeric/tensor.ts";
import { escapeCsv } from "./escape.ts";
import { npyHeader } from "./npy.ts";

const VALUES_A_PIECE = 1 << 15;

function widthOf(arrays: Tensor[]): number {
  return arrays.reduce((width, { shape }) => width + sizeOf(shape.slice(1)), 0);
}

function* joinedRows(arrays: Tensor[]): Generator<Float64Array> {
  const [rows] = arrays[0].shape, width = widthOf(arrays), step = Math.ceil(VALUES_A_PIECE / width);
  const widths = arrays.map((array) => widthOf([array]));
  for (let first = 0; first < rows; first += step) {
    const piece = new Float64Array(Math.min(step, rows - first) * width);
    for (let at = 0, row = first; at < piece.length; row++) {
      for (let k = 0; k < arrays.length; k++) {
        for (let i = row * widths[k]; i < (row + 1) * widths[k]; i++) {
          piece[at++] = arrays[k].data[i];
        }
      }
    }
    yield piece;
  }
}

export function* npyPieces(arrays: Tensor[]): Generator<Uint8Array> {
  yield npyHeader([arrays[0].shape[0], widthOf(arrays)]);
  for (const piece of joinedRows(arrays)) yield new Uint8Array(piece.buffer);
}

/** R, NumPy and pandas all read `-Inf`. */
export function* csvPieces(names: string[], arrays: Tensor[]): Generator<Uint8Array> {
  const encoder = new TextEncoder(), width = names.length;
  yield encoder.encode(`${names.map(escapeCsv).join(",")}\n`);
  for (const piece of joinedRows(arrays)) {
    let text = "";
    for (let at = 0; at < piece.length; at += width) {
      text += `${piece.subarray(at, at + width).join(",")}\n`;
    }
    yield encoder.encode(text.replaceAll("Infinity", "Inf"));
  }
}
