// From internal coordinates to positions, an atom at a time, and the reverse pass. Rows of
// `Table.Placements`: the atom, the three earlier atoms that it is placed from, and the numbers of
// its bond, angle and torsion. The first three atoms lie in the plane z = 0.

import { add, at, bump, clear, fma, fnma, get, mul, neg, put } from "../choice/lanes";
import { reciprocal, root } from "../choice/lanes";
import { ADJOINTS, VALUES } from "./internal";
import { index, MAX_ATOMS, startOf, Table } from "./tables";
import { atom, cross, difference, dot, pull, scale, SLOPE } from "./vectors";

const ROW_BYTES = 8 * 7;
/** Each atom's frame: along the axis, towards the third atom, and their normal. */
const ALONG = 0, TOWARDS = 48, NORMAL = 96;
/** Then one over the axis's length, one over the third atom's height, and its run over its height. */
const MEASURES = 144, FRAME_BYTES = 192;
const FRAMES = memory.data(FRAME_BYTES * MAX_ATOMS, 16), THIRD = memory.data(48, 16);

function valueOf(row: usize, column: i32): usize {
  return at(VALUES, 2 * index(row, column));
}

export function place(atoms: i32): void {
  const first = startOf(Table.Placements), second = first + ROW_BYTES, third = second + ROW_BYTES;
  for (let k = 0; k < 3; k++) clear(atom(index(first + ROW_BYTES * k, 0)), 3);
  const base = get(valueOf(second, 4), 0), side = get(valueOf(third, 4), 0);
  put(atom(index(second, 0)), 0, base);
  put(atom(index(third, 0)), 0, fnma(side, get(valueOf(third, 5), 0), base));
  put(atom(index(third, 0)), 1, mul(side, get(valueOf(third, 5), 1)));
  for (let k = 3; k < atoms; k++) {
    const row = first + ROW_BYTES * k, frame = FRAMES + FRAME_BYTES * k;
    const e = frame + ALONG, m = frame + TOWARDS, n = frame + NORMAL, from = atom(index(row, 1));
    difference(e, atom(index(row, 2)), from);
    difference(THIRD, atom(index(row, 3)), from);
    cross(n, e, THIRD);
    const length = root(dot(e, e)), overLength = reciprocal(length);
    const overArea = reciprocal(root(dot(n, n)));
    put(frame + MEASURES, 0, overLength);
    put(frame + MEASURES, 1, mul(length, overArea));
    put(frame + MEASURES, 2, mul(dot(e, THIRD), overArea));
    scale(e, overLength, e);
    scale(n, overArea, n);
    cross(m, n, e);
    const r = get(valueOf(row, 4), 0), angle = valueOf(row, 5), torsion = valueOf(row, 6);
    const run = mul(r, get(angle, 0)), rise = mul(r, get(angle, 1));
    const towards = mul(rise, get(torsion, 0)), away = mul(rise, get(torsion, 1));
    for (let axis = 0, out = atom(index(row, 0)); axis < 3; axis++) {
      const inPlane = fma(towards, get(m, axis), fma(run, get(e, axis), get(from, axis)));
      put(out, axis, fnma(away, get(n, axis), inPlane));
    }
  }
}

/** An atom turns with its frame, so its torque gives the gradients of the atoms that fix the frame. */
export function unplace(atoms: i32): void {
  const first = startOf(Table.Placements), second = first + ROW_BYTES, third = second + ROW_BYTES;
  for (let k = atoms - 1; k >= 3; k--) {
    const row = first + ROW_BYTES * k, frame = FRAMES + FRAME_BYTES * k;
    const m = frame + TOWARDS, n = frame + NORMAL, from = atom(index(row, 1));
    const g = atom(index(row, 0)) + SLOPE, ge = dot(g, frame + ALONG), gm = dot(g, m);
    const r = get(valueOf(row, 4), 0), angle = valueOf(row, 5), torsion = valueOf(row, 6);
    const run = mul(r, get(angle, 0)), rise = mul(r, get(angle, 1)), gn = dot(g, n);
    const cosine = get(torsion, 0), sine = get(torsion, 1);
    const outward = fnma(sine, gn, mul(cosine, gm));
    const aboutE = mul(rise, fma(cosine, gn, mul(sine, gm)));
    const minusAboutM = fma(mul(rise, sine), ge, mul(run, gn));
    const aboutN = fnma(mul(rise, cosine), ge, mul(run, gm));
    put(ADJOINTS, index(row, 4), fma(run, ge, mul(rise, outward)));
    put(ADJOINTS, index(row, 5), fnma(rise, ge, mul(run, outward)));
    put(ADJOINTS, index(row, 6), neg(aboutE));
    for (let axis = 0; axis < 3; axis++) bump(from + SLOPE, axis, get(g, axis));
    const measures = frame + MEASURES, end = atom(index(row, 2)), overLength = get(measures, 0);
    pull(atom(index(row, 3)), from, mul(aboutE, get(measures, 1)), n);
    pull(end, from, mul(aboutN, overLength), m);
    pull(end, from, mul(fnma(aboutE, get(measures, 2), minusAboutM), overLength), n);
  }
  const g = atom(index(third, 0)) + SLOPE, gx = get(g, 0), gy = get(g, 1);
  const side = get(valueOf(third, 4), 0), angle = valueOf(third, 5);
  const along = add(gx, get(atom(index(second, 0)) + SLOPE, 0));
  put(ADJOINTS, index(third, 4), mul(side, fnma(get(angle, 0), gx, mul(get(angle, 1), gy))));
  put(ADJOINTS, index(third, 5), mul(side, fma(get(angle, 1), gx, mul(get(angle, 0), gy))));
  put(ADJOINTS, index(second, 4), mul(get(valueOf(second, 4), 0), along));
}
