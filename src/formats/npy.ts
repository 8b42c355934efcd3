/** NumPy's .npy: a magic word, a header that is a Python dictionary, and then the raw values. */
import { InputError, quote } from "../input_error.ts";
import { sizeOf, Tensor } from "../numeric/tensor.ts";
import { viewOf } from "./stored_file.ts";

const MAGIC = "\x93NUMPY";

type Reader = (view: DataView, at: number, little: boolean) => number;

const READERS = new Map(Object.entries<Reader>({
  f8: (view, at, little) => view.getFloat64(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  f2: (view, at, little) => view.getFloat16(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  i4: (view, at, little) => view.getInt32(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  i1: (view, at) => view.getInt8(at),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  u4: (view, at, little) => view.getUint32(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  u1: (view, at) => view.getUint8(at),
  b1: (view, at) => view.getUint8(at),
}));

function malformed(reason: string): InputError {
  return new InputError(`Not a .npy file that can be read: ${reason}.`, "malformed");
}

export function isNpy(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(0, MAGIC.length)) === MAGIC;
}

/** Any array of real numbers, as doubles in row-major order. The header is matched, not evaluated. */
export function readNpy(bytes: Uint8Array): Tensor<Float64Array> {
  if (!isNpy(bytes) || bytes.length < 12) throw malformed("it does not begin as one");
  const view = viewOf(bytes), old = bytes[6] === 1;
  const start = old ? 10 + view.getUint16(8, true) : 12 + view.getUint32(8, true);
  const header = new TextDecoder().decode(bytes.subarray(old ? 10 : 12, Math.min(start, 1 << 16)));
  const extents = /'shape': *\(([\d, L]{0,200})\)/.exec(header)?.[1];
  if (extents === undefined || start > bytes.length) throw malformed("its header has no shape");
  const type = /'descr': *'([^']*)'/.exec(header)?.[1], read = type && READERS.get(type.slice(1));
  if (!read) {
    throw malformed(
      `it holds ${type ? quote(type) : "records"}; save a plain array of real numbers`,
    );
  }
  const shape = extents.match(/\d+/g)?.map(Number) ?? [], count = sizeOf(shape), width = +type[2];
  if (!(count * width <= bytes.length - start)) {
    throw malformed(`its shape needs ${count * width} bytes, but it has ${bytes.length - start}`);
  }
  const byColumn = /'fortran_order': *True/.test(header), data = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let place = byColumn ? 0 : i;
    for (let axis = shape.length - 1, rest = i; byColumn && axis >= 0; axis--) {
      place = place * shape[axis] + rest % shape[axis];
      rest = Math.floor(rest / shape[axis]);
    }
    data[i] = read(view, start + place * width, type[0] !== ">");
  }
  return new Tensor(shape, data);
}

/** What comes before the values of an array of doubles. */
export function npyHeader(shape: readonly number[]): Uint8Array {
  const extents = shape.map((extent) => `${extent},`).join(" ");
  const fields = `{'descr': '<f8', 'fortran_order': False, 'shape': (${extents}), }`;
  const text = `${fields.padEnd(Math.ceil((fields.length + 11) / 64) * 64 - 11)}\n`;
  const whole = `${MAGIC}\x01\x00${
    String.fromCharCode(text.length & 255, text.length >> 8)
  }${text}`;
  return Uint8Array.from(whole, (character) => character.charCodeAt(0));
}
