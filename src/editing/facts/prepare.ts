/** Turns ordinary text into each layer's metric. All that is slow here is cached by the model. */
import { Dense } from "../../numeric/algebra.ts";
import { clamp, sum } from "../../numeric/numbers.ts";
import type { Warning } from "../../warning.ts";
import type { Corpus } from "../corpus.ts";
import type { FactMethod } from "../options.ts";
import type { LoadedModel } from "../speaker.ts";
import { isRemembered, rememberMatrices, type Workshop } from "../workshop.ts";
import { type KeyStatistics, keyStatistics } from "./keys.ts";
import { inventedNames } from "./names.ts";
import { flatMetric, type TuckerFactors, tuckerFactors, tuckerMetric } from "./solvers/experts.ts";
import { flooredMoment, inverseMetric, nullSpaceMetric, structureOf } from "./solvers/fastedit.ts";
import { DenseSolver, type Metric, type Solver, ThinSolver } from "./solvers/solver.ts";

const TOKENS_PER_UNIT = 10, LEAST_TOKENS = 10_000, MOST_TOKENS = 100_000;
const MOST_RANK = 1024, TUCKER = { energy: 0.999, ridge: 1e-2 };
/** A projection forbids its directions outright, where the others only make them dear. */
const ENERGY = { weighted: 0.9, projected: 0.85 };

export interface Preparation {
  method: FactMethod;
  layers: number[];
  corpus: Corpus;
  /** The fingerprint of the model before any edit, whose statistics serve while they are in the cache. */
  origin: string;
  energy?: number;
  priorShare?: number;
}

export interface LayerMethod {
  metric: Metric;
  solver(lambda: number): Solver;
}

function fittingTokens(
  { transformer: { architecture: { hidden, routing } } }: LoadedModel,
): number {
  const spread = routing ? routing.experts / routing.active : 1;
  return Math.round(clamp(TOKENS_PER_UNIT * hidden * spread, LEAST_TOKENS, MOST_TOKENS));
}

const SOURCES = ["text", "names"] as const;
type Source = typeof SOURCES[number];

const momentsKey = (
  origin: string,
  { id }: Corpus,
  layer: number,
  source: Source,
) => ["moments", origin, source === "text" ? id : source, layer];

async function statisticsOf(
  model: LoadedModel,
  { layers, corpus, origin }: Preparation,
  source: Source,
  { cache, report }: Workshop,
) {
  const { transformer, tokenizer } = model,
    total = fittingTokens(model),
    statistics: KeyStatistics[] = [];
  let fresh: Map<number, KeyStatistics> | undefined;
  for (const layer of layers) {
    const [counts, ...moments] = await rememberMatrices(
      cache,
      momentsKey(origin, corpus, layer, source),
      async () => {
        if (!fresh?.has(layer)) {
          const texts = source === "text"
            ? (await corpus.fitting(total)).map(({ tokens }) => tokens)
            : inventedNames(tokenizer, transformer.architecture.vocabulary, total);
          const kept = await Promise.all(
            layers.map((each) => isRemembered(cache, momentsKey(origin, corpus, each, source))),
          );
          const rest = layers.filter((each, i) => each === layer || !kept[i]),
            stage = `key statistics of ${source}`;
          const found = await keyStatistics(
            transformer,
            texts,
            rest,
            (done) => report({ stage, done, total: texts.length }),
          );
          fresh = new Map(rest.map((each, i) => [each, found[i]]));
        }
        const { counts, moments } = fresh.get(layer)!;
        return [Dense.from(counts, 1), ...moments];
      },
    );
    statistics.push({ moments, counts: [...counts.data] });
  }
  return statistics;
}

/** Of all the tokens that some moments were each taken over. */
function pooledMoment(moments: Dense[], counts: number[]): Dense {
  const total = Math.max(1, sum(counts));
  return moments.reduce(
    (sum, moment, i) => sum.plus(moment, counts[i] / total),
    moments[0].map(() => 0),
  );
}

function pooled(text: KeyStatistics, names: KeyStatistics): KeyStatistics {
  return {
    moments: text.moments.map((moment, i) =>
      pooledMoment([moment, names.moments[i]], [text.counts[i], names.counts[i]])
    ),
    counts: text.counts.map((count, i) => count + names.counts[i]),
  };
}

async function methodAt(
  { transformer, fingerprint }: LoadedModel,
  { method, corpus, origin, energy: given, priorShare = 0 }: Preparation,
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
  const about = [origin, corpus.id, layer],
    weights: Dense[] = [],
    metrics: Metric[] = [];
  for (const [expert, { down: { weight } }] of transformer.parts.blocks[layer].experts.entries()) {
    weights.push(Dense.from(await device.read(weight.value), weight.columns));
    const [factors, rest] = await rememberMatrices(cache, [
      "structure",
      ...about,
      expert,
      energy,
      priorShare > 0 && [priorShare, fingerprint],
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
    const factors = await rememberMatrices(
      cache,
      ["tucker", ...about, fingerprint],
      () => tuckerFactors(algebra, weights, pooledMoment(moments, counts), TUCKER),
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
  given: Preparation,
  workshop: Workshop,
) {
  const { layers, origin, corpus } = given,
    kept = await Promise.all(
      layers.flatMap((layer) =>
        SOURCES.map((source) =>
          isRemembered(workshop.cache, momentsKey(origin, corpus, layer, source))
        )
      ),
    );
  const preparation = kept.every(Boolean) ? given : { ...given, origin: model.fingerprint };
  const [text, names] = [
    await statisticsOf(model, preparation, "text", workshop),
    await statisticsOf(model, preparation, "names", workshop),
  ];
  const statistics = text.map((own, i) => pooled(own, names[i])),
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
