/** Measures of one structure `x`, which has three coordinates for each atom. */

type Vector = [number, number, number];

function between(x: Float64Array, from: number, to: number): Vector {
  return [
    x[3 * to] - x[3 * from],
    x[3 * to + 1] - x[3 * from + 1],
    x[3 * to + 2] - x[3 * from + 2],
  ];
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross(a: Vector, b: Vector): Vector {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

function norm(a: Vector): number {
  return Math.sqrt(dot(a, a));
}

export function distance(x: Float64Array, atoms: number[]): number {
  return norm(between(x, atoms[0], atoms[1]));
}

export function angle(x: Float64Array, atoms: number[]): number {
  const u = between(x, atoms[1], atoms[0]), v = between(x, atoms[1], atoms[2]);
  return Math.atan2(norm(cross(u, v)), dot(u, v));
}

/** With IUPAC's sign. */
export function dihedral(x: Float64Array, atoms: number[]): number {
  const u = between(x, atoms[0], atoms[1]), v = between(x, atoms[1], atoms[2]);
  const far = cross(v, between(x, atoms[2], atoms[3]));
  return Math.atan2(norm(v) * dot(u, far), dot(cross(u, v), far));
}

/** The same angle, from -pi to pi. */
export function wrapped(radians: number): number {
  return radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));
}
