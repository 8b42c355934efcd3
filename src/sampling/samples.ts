/** Weighted draws from a trained sampler, with a verdict on them. */
import { refuseOver } from "../input_error.ts";
import type { Placement } from "../learning/device/accelerator.ts";
import { Random } from "../numeric/random.ts";
import { pickRows, Tensor } from "../numeric/tensor.ts";
import { STREAMS } from "./chunk.ts";
import type { Sampler, SamplingEngine } from "./engine.ts";
import type { Draws } from "./family.ts";
import { mostDraws, type Recipe, recipeOf, type SampleRequest } from "./request.ts";
import { type FlowDiagnostics, foldBias, judge, judgeRefined, massWarnings } from "./verdict.ts";
import type { Verdict } from "./weights/diagnostics.ts";
import { paretoFit } from "./weights/pareto.ts";
import { systematicResample } from "./weights/resample.ts";

export interface SampleReply extends Placement {
  samples: Tensor<Float64Array>;
  logWeights: Tensor<Float64Array>;
  smoothedLogWeights?: Tensor<Float64Array>;
  seed: number;
  steps: number;
  target: string;
  method: string;
  /** Of the coordinates, where the target has them. */
  names?: string[];
  folds: "drop" | "invert";
  diagnostics: FlowDiagnostics;
}

interface Judged extends Verdict<FlowDiagnostics> {
  samples: Float64Array;
  logWeights: Float64Array;
  recipe: Recipe;
  placement: Placement;
}

const DEFAULT_COUNT = 1000;
/** On the way to a given effective sample size: the first try, and the margin on the next. */
const TRIAL_COUNT = 2048, MARGIN = 1.05;
/** `auto` turns to the inverse once folds bias the weights by this many standard errors. */
const TOLERATED_BIAS = 0.25;

function reweighted(draws: Draws, temperature: number): Draws {
  if (temperature === 1) return draws;
  const shifted = (logWeights: Float64Array) =>
    logWeights.map((logWeight, i) =>
      logWeight > -Infinity ? logWeight + draws.energies[i] * (1 - 1 / temperature) : logWeight
    );
  return {
    ...draws,
    logWeights: shifted(draws.logWeights),
    absoluteLogWeights: shifted(draws.absoluteLogWeights),
  };
}

async function drawAndJudge(
  engine: SamplingEngine,
  sampler: Sampler,
  recipe: Recipe,
  { count, mayInvert }: { count: number; mayInvert: boolean },
  signal?: AbortSignal,
): Promise<Judged> {
  const { temperature, refinement } = recipe, { reference } = sampler.card;
  const own = await engine.draw(sampler, recipe, count, signal),
    draws = reweighted(own, temperature);
  const plain = judge(draws), inverting = { ...recipe, invert: true };
  if (
    mayInvert && foldBias(plain.diagnostics) > TOLERATED_BIAS &&
    count <= mostDraws(sampler, inverting, engine.limits)
  ) return drawAndJudge(engine, sampler, inverting, { count, mayInvert: false }, signal);

  const refined = refinement && await engine.refine(sampler, recipe, count, signal);
  const { diagnostics, warnings } = refined ? judgeRefined(refined, plain.diagnostics) : plain;
  // The card's log Z is that of the model's own temperature.
  warnings.push(
    ...massWarnings(
      temperature === 1 ? diagnostics : judge(own).diagnostics,
      reference,
      sampler.family,
    ),
  );
  const { heldOut = [] } = sampler.card;
  const measured = heldOut.findLast(({ steps }) => steps <= recipe.steps);
  // An integrator's error does not show in the weights, so fewer steps than were measured are suspect.
  const vouched = measured?.reliable ?? !(sampler.family.inexact && heldOut.length > 0);
  if (warnings.length === 0 && !refined && !vouched) {
    warnings.push({
      code: "unreliable_steps",
      message:
        "The model's card, from a larger run, does not find it reliable in this many steps. Take more.",
    });
  }
  const { samples, logWeights } = refined ?? draws;
  diagnostics.reliable = warnings.length === 0;
  return { samples, logWeights, diagnostics, warnings, recipe, placement: own.placement };
}

/** Draws with equal weights, in a random order so that any part of them is a sample too. */
function resampled(
  { samples, logWeights, diagnostics, recipe }: Judged,
  size: number,
  count: number,
) {
  const random = new Random(recipe.seed, STREAMS.resampling);
  const picks = random.shuffle(systematicResample(logWeights, count, random));
  return {
    samples: pickRows(samples, size, picks),
    logWeights: new Float64Array(count).fill(diagnostics.logZ),
  };
}

export async function samples(
  engine: SamplingEngine,
  request: SampleRequest,
  signal?: AbortSignal,
): Promise<SampleReply> {
  const sampler = await engine.sampler(request.model),
    { size, name: target, names } = sampler.target;
  const recipe = recipeOf(request, sampler), { ess, folds = "auto" } = request;
  const most = mostDraws(sampler, recipe, engine.limits),
    wanted = ess ?? request.count ?? DEFAULT_COUNT;
  refuseOver(
    wanted,
    most,
    `For this model in ${recipe.steps} steps, \`${ess ? "ess" : "count"}\``,
    "Make several requests with different seeds, and join them.",
  );
  const mayInvert = folds === "auto" && !recipe.refinement;
  let count = ess ? Math.min(Math.ceil(wanted), TRIAL_COUNT) : wanted, drawn: Judged;
  while (true) {
    drawn = await drawAndJudge(engine, sampler, recipe, { count, mayInvert }, signal);
    const reached = drawn.diagnostics.ess;
    if (!ess || reached >= ess) break;
    // A tiny effective size says nothing about how many more draws would do.
    if (count === most || (count >= TRIAL_COUNT && reached < count / 1000)) {
      const message =
        `The ${count} draws are worth ${Math.floor(reached)}, and \`ess\` is out of ` +
        "reach within the limits. Take more steps, or ask for less.";
      drawn.warnings.push({ code: "ess_not_reached", message });
      break;
    }
    count = Math.min(most, Math.ceil(count * MARGIN * ess / Math.max(reached, 1)));
  }
  const equalize = request.resample && drawn.diagnostics.ess > 0;
  const kept = equalize ? resampled(drawn, size, Math.ceil(wanted)) : drawn,
    rows = kept.logWeights.length;
  return {
    samples: new Tensor([rows, size], kept.samples),
    logWeights: new Tensor([rows], kept.logWeights),
    smoothedLogWeights: request.smooth
      ? new Tensor([rows], paretoFit(kept.logWeights).smoothed())
      : undefined,
    seed: recipe.seed,
    steps: recipe.steps,
    target,
    method: sampler.card.method,
    names,
    folds: drawn.recipe.invert ? "invert" : "drop",
    diagnostics: drawn.diagnostics,
    device: drawn.placement.device,
    warnings: [
      ...drawn.warnings,
      ...sampler.family.caveats?.(sampler.model) ?? [],
      ...drawn.placement.warnings,
    ],
  };
}
