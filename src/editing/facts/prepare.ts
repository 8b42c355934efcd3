/** Turns ordinary text into each layer's metric. All that is slow here is cached by the model. */
import { Dense } from "../../numeric/algebra.ts";
import type { Warning } from "../../warning.ts";
import type { Corpus } from "../corpus.ts";
import type { FactMethod } from "../options.ts";
import type { LoadedModel } from "../speaker.ts";
import { rememberMatrices, type Workshop } from "../workshop.ts";
import { type KeyStatistics, keyStatistics } from "./keys.ts";
import { flatMetric, type TuckerFactors, tuckerFactors, tuckerMetric } from "./solvers/experts.ts";
import { flooredMoment, inverseMetric, nullSpaceMetric, structureOf } from "./solvers/fastedit.ts";
import { DenseSolver, type Metric, type Solver, ThinSolver } from "./solvers/solver.ts";

const TOKENS_PER_UNIT = 10, LEAST_TOKENS = 10_000, MOST_TOKENS = 100_000;
const MOST_RANK = 1024, TUCKER = { energy: 0.999, ridge: 1e-2 };
/** A projection forbids its directions outright, where the others only make them dear. */
const ENERGY = { weighted: 0.9, projected: 0.7 };

export interface Preparation {
  method: FactMethod;
  layers: number[];
  corpus: Corpus;
  /** Whose statistics these are. An edited model keeps its original's, while they are in the cache. */
  fingerprint: string;
  energy?: number;
  priorShare?: number;
}

export interface LayerMethod {
  metric: Metric;
  solver(lambda: number): Solver;
}

export function fittingTokens(
  { transformer: { architecture: { hidden, routing } } }: LoadedModel,
): number {
  const spread = routing ? routing.experts / routing.active : 1;
  return Math.round(
    Math.min(MOST_TOKENS, Math.max(LEAST_TOKENS, TOKENS_PER_UNIT * hidden * spread)),
  );
}

async function statisticsOf(
  model: LoadedModel,
  { layers, corpus, fingerprint }: Preparation,
  { cache, report }: Workshop,
) {
  const statistics: KeyStatistics[] = [];
  let fresh: Map<number, KeyStatistics> | undefined;
  for (const layer of layers) {
    const [counts, ...moments] = await rememberMatrices(cache, [
      "moments",
      fingerprint,
      corpus.id,
      layer,
    ], async () => {
      if (!fresh) {
        const texts = (await corpus.fitting(fittingTokens(model))).map(({ tokens }) => tokens),
          rest = layers.filter((each) => each >= layer);
        const found = await keyStatistics(
          model.transformer,
          texts,
          rest,
          (done) => report({ stage: "key statistics", done, total: texts.length }),
        );
        fresh = new Map(rest.map((each, i) => [each, found[i]]));
      }
      const { counts, moments } = fresh.get(layer)!;
      return [Dense.from(counts, 1), ...moments];
    });
    statistics.push({ moments, counts: [...counts.data] });
  }
  return statistics;
}

async function methodAt(
  { transformer }: LoadedModel,
  { method, corpus, fingerprint, energy: given, priorShare = 0 }: Preparation,
  layer: number,
  { moments, counts }: KeyStatistics,
  { algebra, cache, device }: Workshop,
): Promise<LayerMethod> {
  if (method === "memit") {
    const moment = flooredMoment(moments[0]);
    const metric = {
      apply: (keys: Dense) => algebra.solve(moment, keys.transposed()).transposed(),
    };
    return {
      metric,
      solver: (lambda) => new DenseSolver(algebra, moment, lambda),
    };
  }
  const weighted = method === "memit-f" || method === "emmet-f",
    energy = given ?? ENERGY[weighted ? "weighted" : "projected"];
  const about = [fingerprint, corpus.id, layer], weights: Dense[] = [], metrics: Metric[] = [];
  for (const [expert, { down: { weight } }] of transformer.parts.blocks[layer].experts.entries()) {
    weights.push(Dense.from(await device.read(weight.value), weight.columns));
    const [factors, rest] = await rememberMatrices(cache, [
      "structure",
      ...about,
      expert,
      energy,
      priorShare,
    ], () => {
      const mostRank = Math.min(MOST_RANK, weight.columns >> 1);
      const { factors, rest } = structureOf(algebra, moments[expert], weights[expert], {
        energy,
        mostRank,
        priorShare,
      });
      return [factors, rest];
    });
    metrics.push(
      weighted ? inverseMetric(algebra, { factors, rest }) : nullSpaceMetric(algebra, factors),
    );
  }
  let metric = metrics.length > 1 ? flatMetric(metrics) : metrics[0];
  if (method === "moe-tucker") {
    const total = counts.reduce((sum, count) => sum + count);
    const pooled = moments.reduce(
      (sum, moment, expert) => sum.plus(moment, counts[expert] / total),
      moments[0].map(() => 0),
    );
    const factors = await rememberMatrices(
      cache,
      ["tucker", ...about],
      () => tuckerFactors(algebra, weights, pooled, TUCKER),
    );
    metric = tuckerMetric(algebra, factors as TuckerFactors, metric);
  }
  return {
    metric,
    solver: (lambda) => new ThinSolver(algebra, metric, { lambda, exact: method === "emmet-f" }),
  };
}

export async function prepareLayers(
  model: LoadedModel,
  preparation: Preparation,
  workshop: Workshop,
) {
  const { layers } = preparation,
    statistics = await statisticsOf(model, preparation, workshop),
    methods: LayerMethod[] = [];
  for (const [i, layer] of layers.entries()) {
    methods.push(await methodAt(model, preparation, layer, statistics[i], workshop));
    workshop.report({ stage: "preparing layers", done: i + 1, total: layers.length });
  }
  const { hidden, routing } = model.transformer.architecture,
    counts = statistics.flatMap(({ counts }) => counts);
  const starved = counts.filter((count) => count < 2 * hidden).length, warnings: Warning[] = [];
  if (starved > 0) {
    warnings.push({
      code: "few_keys",
      message:
        `${starved} of the ${counts.length} edited ${
          routing ? "experts" : "layers"
        } saw under two tokens of ordinary text for each of ` +
        `their ${hidden} units, so what they know is poorly protected. Give more, or more varied, \`text\`.`,
    });
  }
  return { methods, warnings };
}
