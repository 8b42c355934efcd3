/** DCD trajectories, as CHARMM, X-PLOR, NAMD and OpenMM write them: Fortran records, each between two copies of its length. */
import { InputError, refuseOver } from "../input_error.ts";
import { Tensor } from "../numeric/tensor.ts";
import { ByteReader, damaged } from "./byte_reader.ts";
import { viewOf } from "./stored_file.ts";

const KIND = "DCD file", HEADER_BYTES = 84, CELL_BYTES = 48, MOST_VALUES = 2 ** 25;

/** Lengths take four bytes, or eight from some compilers, in either order. */
function layoutOf(bytes: Uint8Array): { marker: number; littleEndian: boolean } | undefined {
  for (const marker of [4, 8]) {
    if (String.fromCharCode(...bytes.subarray(marker, marker + 4)) !== "CORD") continue;
    if (!bytes.subarray(1, marker - 1).every((byte) => byte === 0)) continue;
    return { marker, littleEndian: bytes[0] === HEADER_BYTES };
  }
}

export function isDcd(bytes: Uint8Array): boolean {
  return layoutOf(bytes) !== undefined;
}

/**
 * Frames x atoms x 3, in the file's unit, which is Ångströms by convention. A run that was cut short
 * leaves a wrong count in the header, and perhaps part of a frame, so every whole frame is read.
 */
export function readDcd(bytes: Uint8Array): Tensor<Float64Array> {
  const layout = layoutOf(bytes), file = new ByteReader(bytes, KIND);
  if (!layout) throw damaged(KIND, "it does not begin as one");
  const { marker, littleEndian } = layout;
  file.littleEndian = littleEndian;
  const record = (due?: number) => {
    const start = file.at, length = file.integer(marker), body = file.fork(length);
    if (length === (due ?? length) && file.integer(marker) === length) return body;
    throw damaged(KIND, `the record at byte ${start} has the wrong length`);
  };

  const header = record(HEADER_BYTES);
  const words = Array.from({ length: HEADER_BYTES / 4 }, () => header.integer(4)).slice(1);
  if (words[8] !== 0) {
    throw new InputError("The DCD file has fixed atoms. Write it again with all of them free.");
  }
  // X-PLOR has no version, and its time step is a double that covers the flag of the cell.
  const charmm = words[19] !== 0, cell = charmm && words[10] !== 0;
  const axes = charmm && words[11] === 1 ? 4 : 3;
  record();
  const atoms = record(4).integer(4);
  const frameBytes = axes * (4 * atoms + 2 * marker) + (cell ? CELL_BYTES + 2 * marker : 0);
  const frames = Math.floor((bytes.length - file.at) / frameBytes);
  if (frames * atoms === 0) throw damaged(KIND, "it has no whole frame");
  refuseOver(3 * frames * atoms, MOST_VALUES, "The count of coordinates", "Keep fewer frames.");

  const view = viewOf(bytes),
    data = new Float64Array(3 * frames * atoms);
  for (let frame = 0; frame < frames; frame++) {
    if (cell) record(CELL_BYTES);
    for (let axis = 0; axis < axes; axis++) {
      const start = file.at + marker;
      record(4 * atoms);
      for (let i = 0; axis < 3 && i < atoms; i++) {
        data[3 * (frame * atoms + i) + axis] = view.getFloat32(start + 4 * i, littleEndian);
      }
    }
  }
  return new Tensor([frames, atoms, 3], data);
}
