/** The app in the Workers runtime, which has no files, no threads and 128 MB. */
import type { Hono } from "hono";
import { createApp } from "../../../routes/app.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import type { ModelCard, ModelStore } from "../../model_store.ts";
import { SamplingEngine, type SamplingModules } from "../../sampling/mod.ts";
import { scoringOn } from "../../symmetry/scoring/mod.ts";

export function workersApp(
  modules: SamplingModules,
  shipped: [name: string, card: ModelCard, weights: ArrayBuffer][],
): Hono {
  const cards = new Map(shipped.map(([name, card]) => [name, card]));
  const models: ModelStore = {
    cards: () => Promise.resolve(cards),
    weights: (name) => Promise.resolve(new Uint8Array(shipped.find(([own]) => own === name)![2])),
  };
  const limits = { replyValues: 2 ** 21, drawValues: 2 ** 20, work: 1e10 };
  return createApp({
    choice: new ChoiceEngine({ module: modules.choice, models, limits }),
    sampling: new SamplingEngine({ modules, models, limits }),
    scoring: scoringOn({
      module: modules.layers,
      models,
      limits: { ...limits, pixels: 2 ** 21, unpackedBytes: 2 ** 24 },
    }),
    models,
    bodyBytes: 2 ** 23,
  });
}
