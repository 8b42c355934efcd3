/** The elements of a named group that an audit tries. */
import { InputError, quote } from "../../input_error.ts";
import { dot, type Rows, tabulate } from "../../numeric/linear_algebra.ts";
import { range } from "../../numeric/numbers.ts";
import type { Random } from "../../numeric/random.ts";

/** The ways in which an element can act. An action that needs a missing one is refused. */
export interface Element {
  label: string;
  /** Item i goes to place `permutation[i]`. */
  permutation?: number[];
  /** Orthogonal. */
  matrix?: Rows;
  /** -1 for a reflection, or for an odd permutation of S(n). */
  sign: number;
  /** Its place in each action's own list of matrices. */
  index: number;
}

export const EXPLICIT = "explicit";
const LARGEST = { S: 4096, Z: 4096, D: 4096, SO: 64, O: 64 };

/** Turning by k nths, after perhaps negating the first coordinate. Quarter turns are exact. */
export function dihedral(n: number, k: number, flipped: boolean): Omit<Element, "index"> {
  const sign = flipped ? -1 : 1, exact = (x: number) => 4 * k % n === 0 ? Math.round(x) : x;
  const cos = exact(Math.cos(2 * Math.PI * k / n)), sin = exact(Math.sin(2 * Math.PI * k / n));
  return {
    label: [flipped && "flip", k > 0 && `turn ${k}/${n}`].filter(Boolean).join(", then "),
    permutation: range(0, n).map((i) => ((flipped ? n - 1 - i : i) + k) % n),
    matrix: [[sign * cos, -sin], [sign * sin, cos]],
    sign,
  };
}

export function parity(permutation: number[]): number {
  const rest = [...permutation];
  let sign = 1;
  for (let i = 0; i < rest.length; i++) {
    for (let j = rest[i]; j !== i; j = rest[i], sign = -sign) [rest[i], rest[j]] = [rest[j], j];
  }
  return sign;
}

/** A swap and a cycle generate the group, and the rest are random. */
function permutations(n: number, count: number, random: Random): Omit<Element, "index">[] {
  const found = new Map<string, number[]>();
  const add = (permutation: number[]) =>
    permutation.some((x, i) => x !== i) && found.set(permutation.join(" "), permutation);
  add(range(0, n).map((i) => i < 2 ? 1 - i : i));
  add(range(0, n).map((i) => (i + 1) % n));
  for (let tries = 0; found.size < count && tries < 20 * count; tries++) {
    add([...random.shuffle(Int32Array.from(range(0, n)))]);
  }
  return [...found].map(([text, permutation]) => ({
    label: `permutation ${text.length > 40 ? `${text.slice(0, 36)}...` : text}`,
    permutation,
    sign: parity(permutation),
  }));
}

/** Uniform over the rotations or over the reflections, as a product of n Householder reflections. */
function orthogonal(n: number, sign: number, random: Random): Rows {
  const matrix = tabulate(n, n, (i, j) => +(i === j));
  let determinant = 1;
  for (let k = n - 2; k >= 0; k--, determinant = -determinant) {
    // It takes the kth axis to a uniform direction among the axes from there on.
    const mirror = [...random.normals(n).fill(0, 0, k)];
    mirror[k] -= Math.sqrt(dot(mirror, mirror));
    for (const row of matrix) {
      const along = 2 * dot(row, mirror) / dot(mirror, mirror);
      mirror.forEach((x, j) => row[j] -= along * x);
    }
  }
  if (determinant !== sign) matrix[n - 1] = matrix[n - 1].map((x) => -x);
  return matrix;
}

export function parseGroup(group: string): { kind: keyof typeof LARGEST; n: number } {
  const [, letters, digits] =
    /^(SO|[SZCDO])[ _]*\(?(\d{1,5})\)?$/.exec(group.trim().toUpperCase()) ?? [];
  const kind = (letters === "C" ? "Z" : letters) as keyof typeof LARGEST, n = Number(digits);
  if (!(n >= (kind === "D" || kind === "O" ? 1 : 2) && n <= LARGEST[kind])) {
    throw new InputError(
      `\`group\` is ${quote(group)}, but must be S(n), Z(n) or D(n) with n up to ${LARGEST.S}, ` +
        `SO(n) or O(n) with n up to ${LARGEST.O}, or "${EXPLICIT}". It must have more than the identity.`,
    );
  }
  return { kind, n };
}

/** All of a small group but its identity, or else `count` elements that include its generators. */
export function elementsOf(group: string, count: number, random: Random): Element[] {
  const { kind, n } = parseGroup(group);
  let elements: Omit<Element, "index">[];
  if (kind === "S") elements = permutations(n, count, random);
  else if (kind === "Z" || kind === "D") {
    const order = kind === "D" ? 2 * n : n,
      generators = [...new Set([1, n])].filter((code) => code < order);
    const others = random.shuffle(
      Int32Array.from(range(0, order).filter((code) => code > 0 && !generators.includes(code))),
    );
    elements = [...generators, ...others].slice(0, count).sort((a, b) => a - b).map((code) =>
      dihedral(n, code % n, code >= n)
    );
  } else {
    elements = range(0, n === 1 ? 1 : count).map((i) => {
      const sign = kind === "O" && i % 2 === 0 ? -1 : 1;
      return {
        label: `${sign < 0 ? "reflection" : "rotation"} ${i + 1}`,
        matrix: orthogonal(n, sign, random),
        sign,
      };
    });
  }
  return elements.map((element, index) => ({ ...element, index }));
}
