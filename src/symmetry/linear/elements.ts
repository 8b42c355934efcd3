/** A group's elements as matrices, and how they move the vectors of a representation. */
import { determinant, inverse, Matrix } from "ml-matrix";
import type { Rows } from "../../numeric/linear_algebra.ts";
import type { Random } from "../../numeric/random.ts";
import { closure } from "./closure.ts";
import type { Group } from "./group.ts";
import { addAlong } from "./invariants.ts";
import { type Representation, tensorSize } from "./representation.ts";

/** A random element stretches no coordinate by more than this, which for a boost is a rapidity of 1.3. */
const MOST_STRETCH = 2, FACTORS = 24;

/** Every element beside its inverse, the identity first, or nothing if the group has more than `most`. */
export function allElements(
  { size, discrete, infinitesimal }: Group,
  most: number,
): [Rows, Rows][] | undefined {
  if (infinitesimal.length > 0) return;
  const found = closure([[Matrix.eye(size).to2DArray(), ...discrete]], most);
  // The powers of a matrix that shrinks come to rest at zero.
  if (!found || found.singular >= 0) return;
  const { elements } = found;
  return elements.map(({ matrices, inverse }) => [matrices[0], elements[inverse].matrices[0]]);
}

/** By Taylor's series, after halving until the norm is small. */
function exponential(generator: Matrix): Matrix {
  const halvings = Math.max(0, Math.ceil(Math.log2(4 * generator.norm())));
  const small = Matrix.div(generator, 2 ** halvings), identity = Matrix.eye(generator.rows);
  let sum = identity;
  for (let k = 12; k > 0; k--) sum = small.mmul(sum).div(k).add(identity);
  for (let k = 0; k < halvings; k++) sum = sum.mmul(sum);
  return sum;
}

/** A product of random generators. It reflects or not as asked, if the group has reflections. */
export function randomElement(
  { size, discrete, infinitesimal }: Group,
  random: Random,
  reflects: boolean,
): Rows {
  const generators = discrete.map((rows) => new Matrix(rows));
  let element = Matrix.eye(size);
  for (let k = 0; k < FACTORS; k++) {
    const pick = random.integer(generators.length + infinitesimal.length + 1);
    const direction = infinitesimal[pick - generators.length] &&
      new Matrix(infinitesimal[pick - generators.length]);
    const factor = direction
      ? exponential(direction.mul(random.uniform(-Math.PI, Math.PI) / (direction.norm() || 1)))
      : generators[pick];
    const next = factor?.mmul(element);
    if (next && (k === 0 || Matrix.abs(next).max() <= MOST_STRETCH)) element = next;
  }
  const mirror = generators.find((generator) => determinant(generator) < 0);
  return (mirror && determinant(element) < 0 !== reflects ? mirror.mmul(element) : element)
    .to2DArray();
}

export function actionOf(
  element: Rows,
  terms: Representation,
): (vector: ArrayLike<number>) => Float64Array {
  const base = element.length,
    dual = terms.some(({ duals }) => duals > 0)
      ? inverse(new Matrix(element)).transpose().to2DArray()
      : element;
  return (vector) => {
    const moved = Float64Array.from(vector);
    let start = 0;
    for (const term of terms) {
      const own = moved.subarray(start, start += term.copies * tensorSize(term, base));
      for (let axis = 0; axis < term.rank + term.duals; axis++) {
        own.set(
          addAlong(
            new Float64Array(own.length),
            own,
            axis < term.duals ? dual : element,
            base ** axis,
          ),
        );
      }
    }
    return moved;
  };
}
