import type { StorageType } from "./layout.ts";

/**
 * Stata keeps a typed 0.1 as the float 0.100000001490116. This gives the decimal of fewest digits
 * that rounds to the same float, if eight are enough, so that `cost == 0.1` holds as in a CSV file.
 */
function typedDecimal(float: number): number {
  if (Number.isInteger(float)) return float;
  let scale = 10 ** (5 - Math.floor(Math.log10(Math.abs(float))));
  for (let digits = 6; digits <= 8; digits++, scale *= 10) {
    // A power of ten above 1e22 is not exact.
    const decimal = scale > 1e22 ? +float.toPrecision(digits) : Math.round(float * scale) / scale;
    if (Math.fround(decimal) === float) return decimal;
  }
  return float;
}

/** Reads the value at a byte. The top of each type's range stands for `.` and `.a` to `.z`. */
export function numberReader(
  type: Exclude<StorageType, "str" | "strL">,
  view: DataView,
  littleEndian: boolean,
  release: number,
): (at: number) => number {
  const codes = release < 113 ? 1 : 27;
  const below = (value: number, firstMissing: number) => value < firstMissing ? value : NaN;
  switch (type) {
    case "byte":
      return (at) => below(view.getInt8(at), 2 ** 7 - codes);
    case "int":
      return (at) => below(view.getInt16(at, littleEndian), 2 ** 15 - codes);
    case "long":
      return (at) => below(view.getInt32(at, littleEndian), 2 ** 31 - codes);
    case "float":
      return (at) => typedDecimal(below(view.getFloat32(at, littleEndian), 2 ** 127));
    case "double":
      return (at) => below(view.getFloat64(at, littleEndian), 2 ** 1023);
  }
}
