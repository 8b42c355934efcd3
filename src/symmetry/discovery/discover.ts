/**
 * Layer-wise symmetry discovery, after van der Ouderaa, Immer and van der Wilk. Each layer of a small
 * network is a sum of paths, one for each candidate group and a free one, and the Laplace evidence
 * sets each path's prior. That relaxed network gives the shares. The verdicts come from a strict
 * network for each candidate, and the evidence for breaking it.
 */
import { breathe } from "../../breathe.ts";
import { Algebra } from "../../numeric/algebra.ts";
import { clamp, mean } from "../../numeric/numbers.ts";
import type { Warning } from "../../warning.ts";
import type { Breaking } from "./breaking.ts";
import { type Fit, type Problem, sumOfSquares } from "./fit.ts";
import { unlearnedBreak } from "./neighbours.ts";
import { Network } from "./network.ts";
import { distorts, fittable } from "./paths.ts";
import type { DiscoveryPlan } from "./plan.ts";
import { search } from "./search.ts";
import {
  bestCandidate,
  errorsOf,
  reconciled,
  type Verdict,
  verdictOf,
  weigh,
  withheld,
} from "./verdict.ts";
import { warningsOf } from "./warnings.ts";

export { type DiscoveryData, planDiscovery } from "./plan.ts";
export type { DiscoveryRequest } from "./settings.ts";

/** The bounds of the default tolerance. */
const TOLERANCE = { least: 0.05, most: 0.25 };
/** A fit whose log evidence rose less than this in its last steps has converged. */
const CONVERGED = 2;

interface Summary {
  /** Of the fitted rows' standardized outputs. */
  logEvidence: number;
  /** Its deviation, over the outputs' root mean square. */
  noise: number;
  /** The share of the held-out rows' variance. */
  explained: number;
  converged: boolean;
}

export interface PathShare {
  /** A candidate, "free" or "distortion". */
  path: string;
  parameters: number;
  effective: number;
  /** Null if the path was switched off. */
  precision: number | null;
  squaredNorm: number;
  /** Its effective parameters over its parameters, scaled to sum to 1 in a layer that is in use. */
  share: number;
}

/** Its own summary is the relaxed network's. */
export interface Discovery extends Summary {
  best: string | null;
  tolerance: number;
  /** Each with its strict network's summary. */
  candidates: (Summary & {
    group: string;
    verdict: Verdict;
    logEvidenceRatio: number;
    breaking: number;
  })[];
  layers: { equivariantShare: number; paths: PathShare[] }[];
  width: number;
  rows: { given: number; fitted: number; heldOut: number };
  warnings: Warning[];
}

export interface DiscoveryTools {
  algebra: WebAssembly.Module;
  report(progress: { stage: string; done: number; total: number }): void;
}

function sharesOf({ design, paths, groups }: DiscoveryPlan, { parts }: Fit): Discovery["layers"] {
  // The distortion is reported as a path of the layer that first reads it.
  const layers = Map.groupBy(
    fittable(design, paths),
    (path) => path.layer + +distorts(design, path),
  );
  return [...layers.values()].map((members) => {
    const own = members.toSorted((a, b) => b.layer - a.layer).map((path) => {
      const part = parts.find((part) => part.path === path);
      return {
        path: groups[path.candidate]?.name ?? (distorts(design, path) ? "distortion" : "free"),
        parameters: path.count,
        effective: part?.effective ?? 0,
        precision: part?.precision ?? null,
        squaredNorm: part ? sumOfSquares(part.parameters) : 0,
        share: part ? part.effective / path.count : 0,
      };
    });
    const total = own.reduce((sum, { share }) => sum + share, 0) || 1;
    for (const path of own) path.share /= total;
    return {
      equivariantShare: own.slice(0, groups.length).reduce((sum, { share }) => sum + share, 0),
      paths: own,
    };
  });
}

function summaryOf(problem: Problem, plan: DiscoveryPlan, fit: Fit): Summary {
  const { outputs } = plan.fitted, means = new Float64Array(outputs.columns);
  outputs.data.forEach((y, at) => means[at % outputs.columns] += y / outputs.rows);
  const { data: spread } = plan.heldOut.outputs.map((y, _, j) => y - means[j]);
  return {
    logEvidence: fit.logEvidence,
    noise: Math.sqrt(fit.noise),
    explained: 1 -
      mean(errorsOf(problem, plan, fit)) * spread.length / (sumOfSquares(spread) || 1),
    converged: fit.drift < CONVERGED,
  };
}

/** About the smallest break that these data could rule out: near the noise, less with many outputs. */
function resolvable({ fitted }: DiscoveryPlan, fits: Fit[]): number {
  const noise = Math.sqrt(Math.min(...fits.map((fit) => fit.noise)));
  const size = noise * clamp(14 / Math.sqrt(fitted.outputs.data.length), 0.6, 1.2);
  return clamp(Math.round(100 * size) / 100, TOLERANCE.least, TOLERANCE.most);
}

export async function discover(plan: DiscoveryPlan, tools: DiscoveryTools): Promise<Discovery> {
  const { groups, rows: { given, fitted, heldOut } } = plan, total = 2 * groups.length + 2;
  const problem: Problem = {
    ...plan.fitted,
    algebra: new Algebra(tools.algebra),
    network: new Network(plan.design),
    floor: (Math.min(plan.tolerance ?? 1, TOLERANCE.least) / 10) ** 2,
  };
  let done = 0;
  const begin = (stage: string) => tools.report({ stage, done: done++, total });
  const fits = await search(problem, plan, begin), { strict, relaxed } = fits;
  const tolerance = plan.tolerance ?? resolvable(plan, [relaxed, ...strict]);

  const weighed: Breaking[] = [], unlearned: number[] = [];
  for (const [i, { name }] of groups.entries()) {
    begin(`Weighing ${name}`);
    await breathe();
    const twin = plan.implies[i].findIndex((implied, j) => implied && plan.implies[j][i]);
    weighed[i] = twin < i ? weighed[twin] : weigh(problem, plan, i, fits, tolerance);
    unlearned[i] = verdictOf(weighed[i]) === "broken"
      ? 0
      : unlearnedBreak(problem, plan, i, strict[i]);
  }
  const hidden = plan.implies.map((implied) => Math.max(...unlearned.filter((_, j) => implied[j])));
  const breaks = reconciled(
    weighed.map((own, i) => withheld(own, hidden[i], tolerance)),
    plan.implies,
  );
  const found = {
    best: bestCandidate(plan, breaks, strict),
    tolerance,
    candidates: breaks.map((own, i) => ({
      group: groups[i].name,
      verdict: verdictOf(own),
      logEvidenceRatio: own.logEvidenceRatio,
      breaking: own.size,
      ...summaryOf(problem, plan, strict[i]),
    })),
    ...summaryOf(problem, plan, relaxed),
    layers: sharesOf(plan, relaxed),
    width: plan.width,
    rows: { given, fitted, heldOut },
  };
  begin("Done");
  return { ...found, warnings: warningsOf(plan, found, hidden) };
}
