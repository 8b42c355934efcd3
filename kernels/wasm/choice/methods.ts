// The ways to solve the orthant problem.

import { correctedEp } from "./corrected_ep";
import { emulate } from "./emulator";
import { gatherInputs } from "./emulator_inputs";
import { exact } from "./exact";
import { ghk } from "./ghk";

// The same numbers are in src/choice/kernel.ts.
export const enum Method {
  EXACT,
  EP,
  GHK,
  SORTED_GHK,
  EMULATOR,
  FEATURES,
}

export function solveOrthant(method: i32, d: i32, gradient: bool): void {
  if (method == Method.EXACT) exact(d, gradient);
  else if (method == Method.EMULATOR) emulate(d, gradient);
  else if (method == Method.EP || method == Method.FEATURES) correctedEp(d, gradient);
  else ghk(d, gradient);
  if (method == Method.FEATURES) gatherInputs(d);
}
