/** Checks the values of some rows of a request. `firstRow` is their place in it, for messages. */
import { InputError } from "../input_error.ts";
import { shortLived } from "../numeric/slab.ts";
import { type NumberArray, subscripts } from "../numeric/tensor.ts";

// Within these, no log probability or gradient can overflow.
const LARGEST = { utilities: 1e30, covariance: 1e60, weights: 1e30 };

export function checkFinite(
  name: keyof typeof LARGEST,
  values: NumberArray,
  shape: readonly number[],
  offset: number,
): void {
  const largest = LARGEST[name];
  for (let i = 0; i < values.length; i++) {
    if (Math.abs(values[i]) <= largest) continue;
    const remedy = name === "utilities"
      ? " To leave an alternative out, give it any ordinary utility and mark it in `available`."
      : "";
    throw new InputError(
      `${name}${subscripts(offset + i, shape)} is ${values[i]}, but must be a finite number, ` +
        `within the limit of ${largest} in size.${remedy}`,
    );
  }
}

export function checkWeights(weights: NumberArray, firstRow: number): void {
  checkFinite("weights", weights, [0], firstRow);
  const row = weights.findIndex((weight) => weight < 0);
  if (row < 0) return;
  throw new InputError(`weights[${firstRow + row}] is ${weights[row]}, but may not be negative.`);
}

/** Checks all of `available`, and returns the most alternatives that any row has. */
export function largestChoiceSet(available: NumberArray, K: number): number {
  let largest = 0;
  for (let row = 0; row * K < available.length; row++) {
    let count = 0;
    for (let k = 0; k < K; k++) {
      const flag = available[row * K + k];
      if (flag !== 0 && flag !== 1) {
        throw new InputError(
          `available[${row}][${k}] is ${flag}, but must be true or false (1 or 0).`,
        );
      }
      count += flag;
    }
    if (count === 0) {
      throw new InputError(
        `Row ${row} of \`available\` has no available alternative. Remove the row.`,
      );
    }
    largest = Math.max(largest, count);
  }
  return largest;
}

/** Checks all of `chosen`, and returns it counted from zero. */
export function chosenFromZero(
  chosen: NumberArray,
  base: number,
  K: number,
  available: NumberArray | undefined,
): Uint8Array {
  const indices = shortLived(Uint8Array, chosen.length);
  for (let row = 0; row < chosen.length; row++) {
    const index = chosen[row] - base;
    indices[row] = index;
    if (Number.isInteger(chosen[row]) && index >= 0 && index < K) continue;
    const hint = base === 0 && index === K
      ? " If you count from 1, as R does, set `indexBase` to 1."
      : chosen[row] === 0
      ? " If you count from 0, leave out `indexBase`."
      : "";
    throw new InputError(
      `chosen[${row}] is ${chosen[row]}, but must be a whole number from ${base} to ${
        K - 1 + base
      }.${hint}`,
    );
  }
  const row = available ? indices.findIndex((index, row) => !available[row * K + index]) : -1;
  if (row < 0) return indices;
  throw new InputError(
    `In row ${row}, the chosen alternative is unavailable: chosen[${row}] is ${chosen[row]}, but ` +
      `available[${row}][${indices[row]}] is false. Correct one of them, or remove the row.`,
  );
}
