import type { Tape, Variable } from "../../learning/device/tape.ts";
import { range } from "../../numeric/numbers.ts";

export interface Routes {
  /** A row for each token, which is zero but for its chosen options. */
  gates: Variable;
  /** The tokens that chose each option. */
  chosenBy: number[][];
}

/** Gates for the `active` best scores of each row: a softmax over those, or cut from one over all. */
export async function route(
  tape: Tape,
  scores: Variable,
  active: number,
  renormalize: boolean,
): Promise<Routes> {
  const { rows, columns } = scores, values = await tape.read(scores), options = range(0, columns);
  const mask = new Float32Array(values.length).fill(renormalize ? -1e30 : 0),
    chosenBy = options.map((): number[] => []);
  for (let row = 0, at = 0; row < rows; row++, at += columns) {
    for (
      const option of options.toSorted((a, b) => values[at + b] - values[at + a]).slice(0, active)
    ) {
      mask[at + option] = renormalize ? 0 : 1;
      chosenBy[option].push(row);
    }
  }
  const chosen = tape.constant(mask, columns);
  const gates = renormalize
    ? tape.softmax(tape.add(scores, chosen))
    : tape.multiplyAdd(tape.softmax(scores), chosen);
  return { gates, chosenBy };
}

/**
 * Adds to the loss `weight` times the KL divergence of the options' mean share from even shares, as
 * in TARE's Eq. 17-19, and returns the divergence.
 */
export async function balance(tape: Tape, scores: Variable, weight: number): Promise<number> {
  const { rows, columns } = scores,
    even = tape.constant(new Float32Array(rows).fill(1 / rows), rows);
  const shares = tape.product(even, tape.softmax(scores), false), means = await tape.read(shares);
  const logRatios = means.map((share) => Math.log(columns * share + 1e-20));
  tape.passProduct(
    shares,
    tape.constant(logRatios.map((logRatio) => weight * logRatio), columns).value,
  );
  return means.reduce((sum, share, i) => sum + share * logRatios[i], 0);
}
