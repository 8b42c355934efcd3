/** From the fits to a verdict on each candidate, and the best of them. */
import { Dense } from "../../numeric/algebra.ts";
import { clamp, mean } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import { actionOf, randomElement } from "../linear/elements.ts";
import { type Breaking, breakingOf, DECISIVE } from "./breaking.ts";
import { type Fit, type Problem, residualsOf, sumOfSquares, weightsOf } from "./fit.ts";
import type { DiscoveryPlan } from "./plan.ts";

const ELEMENTS = 16, UNSETTLED: Breaking = { logEvidenceRatio: 0, size: 0 };
/** A network that explains less of the held-out rows than this fits poorly. */
export const POOR_FIT = 0.7;

export type Verdict = "holds" | "broken" | "undecided";

export function verdictOf({ logEvidenceRatio }: Breaking): Verdict {
  if (logEvidenceRatio < -DECISIVE) return "broken";
  return logEvidenceRatio > DECISIVE ? "holds" : "undecided";
}

/** The mean square error of each held-out row. */
export function errorsOf({ network }: Problem, { heldOut }: DiscoveryPlan, fit: Fit): number[] {
  const residuals = residualsOf(network, fit, heldOut), { rows, columns } = residuals;
  return Array.from({ length: rows }, (_, row) => sumOfSquares(residuals.row(row)) / columns);
}

/** How much better a rival predicts held-out rows. A sign test, since a few often hold most error. */
function edgeOf(problem: Problem, plan: DiscoveryPlan, strict: Fit, rival: Fit) {
  const errors = errorsOf(problem, plan, rival),
    gains = errorsOf(problem, plan, strict).map((error, row) => error - errors[row]);
  return { gain: mean(gains), sure: mean(gains.map(Math.sign)) * Math.sqrt(gains.length) > 2 };
}

/** The mean square of the part of a fit that does not commute: half that of the difference. */
function asymmetryOf(
  { network }: Problem,
  plan: DiscoveryPlan,
  candidate: number,
  fit: Fit,
): number {
  const weights = weightsOf(network, fit),
    random = new Random(plan.seed, 2),
    { inputs } = plan.heldOut;
  const outputs = network.predict(weights, inputs);
  return mean(Array.from({ length: ELEMENTS }, (_, i) => {
    const element = randomElement(plan.groups[candidate], random, i % 2 === 1);
    const moved = (table: Dense, side: "input" | "output") => {
      const act = actionOf(element, plan.terms[side]), whole = new Dense(table.rows, table.columns);
      for (let row = 0; row < table.rows; row++) whole.row(row).set(act(table.row(row)));
      return whole;
    };
    const { data } = network.predict(weights, moved(inputs, "input")).plus(
      moved(outputs, "output"),
      -1,
    );
    return sumOfSquares(data) / (2 * data.length);
  }));
}

/**
 * A break that no small change to the strict fit can show, such as a signed volume, shows as a looser
 * fit with more evidence. That counts only if it also predicts better, and does so by asymmetry.
 */
function challenge(
  problem: Problem,
  plan: DiscoveryPlan,
  candidate: number,
  [strict, rival]: Fit[],
  tolerance: number,
): Breaking | undefined {
  const logEvidenceRatio = strict.logEvidence - rival.logEvidence;
  if (logEvidenceRatio > -DECISIVE) return undefined;
  const { gain, sure } = edgeOf(problem, plan, strict, rival);
  if (gain < tolerance ** 2) return undefined;
  const asymmetry = asymmetryOf(problem, plan, candidate, rival);
  if (!(asymmetry > Math.max(gain / 2, tolerance ** 2))) return undefined;
  return sure ? { logEvidenceRatio, size: Math.sqrt(gain) } : UNSETTLED;
}

const weakest = (all: Breaking[]) =>
  all.reduce((least, own) => own.logEvidenceRatio < least.logEvidenceRatio ? own : least);

export function weigh(
  problem: Problem,
  plan: DiscoveryPlan,
  candidate: number,
  { strict, relaxed }: { strict: Fit[]; relaxed: Fit },
  tolerance: number,
): Breaking {
  const fit = strict[candidate], near = breakingOf(problem, fit, plan, candidate, tolerance);
  const rivals = [relaxed, ...strict];
  if (verdictOf(near) === "broken") {
    // When every network fits poorly, misfit can pass for a break, so held-out rows must confirm it.
    const confirmed = rivals.some((rival) =>
      mean(errorsOf(problem, plan, rival)) < 1 - POOR_FIT ||
      edgeOf(problem, plan, fit, rival).sure
    );
    return confirmed ? near : UNSETTLED;
  }
  if (plan.design.layers.length === 1) return near;
  const far = rivals.map((rival) => challenge(problem, plan, candidate, [fit, rival], tolerance));
  return weakest([near, ...far.filter((own) => own !== undefined)]);
}

/**
 * Neighbours understate an unlearned break, so one of half the tolerance keeps a group from holding,
 * unless it is about the size that the network measured.
 */
export function withheld(own: Breaking, unlearned: number, tolerance: number): Breaking {
  return verdictOf(own) !== "broken" && unlearned > clamp(1.5 * own.size, tolerance / 2, tolerance)
    ? { ...UNSETTLED, size: Math.max(own.size, unlearned) }
    : own;
}

/** A group is broken if a subgroup is. Otherwise it holds if a larger group does. */
export function reconciled(found: Breaking[], implies: boolean[][]): Breaking[] {
  const lowered = found.map((own, i) =>
    verdictOf(own) === "broken"
      ? own
      : found.find((other, j) => implies[i][j] && verdictOf(other) === "broken") ?? own
  );
  return lowered.map((own, i) =>
    verdictOf(own) !== "undecided"
      ? own
      : lowered.find((other, j) => implies[j][i] && verdictOf(other) === "holds") ?? own
  );
}

/** The largest candidate that holds. Evidence decides between those that are not nested. */
export function bestCandidate(
  { groups, implies }: DiscoveryPlan,
  found: Breaking[],
  strict: Fit[],
): string | null {
  const holding = [...groups.keys()].filter((i) => verdictOf(found[i]) === "holds");
  // Of two with the same paths, and so the same fit, the named families give the larger more generators.
  const generators = (i: number) => groups[i].discrete.length + 2 * groups[i].infinitesimal.length;
  const [best] = holding.filter((i) => !holding.some((j) => implies[j][i] && !implies[i][j])).sort(
    (a, b) => strict[b].logEvidence - strict[a].logEvidence || generators(b) - generators(a),
  );
  return groups[best]?.name ?? null;
}
