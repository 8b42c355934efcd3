/** The app in the Workers runtime, which has no files, no threads and 128 MB. */
import type { Hono } from "hono";
import gumbelCard from "../../../models/gumbel-emulator/card.json" with { type: "json" };
import normalCard from "../../../models/probit-emulator/card.json" with { type: "json" };
import { createApp } from "../../../routes/app.ts";
import { EMULATORS, type TrainedFamily } from "../../choice/emulator/model.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import type { ModelCard, ModelStore } from "../../model_store.ts";

export function workersApp(
  module: WebAssembly.Module,
  weights: Record<TrainedFamily, ArrayBuffer>,
): Hono {
  const { gumbel, normal } = EMULATORS;
  const cards = new Map<string, ModelCard>([[gumbel.shipped, gumbelCard], [
    normal.shipped,
    normalCard,
  ]]);
  const models: ModelStore = {
    cards: () => Promise.resolve(cards),
    weights: (name) =>
      Promise.resolve(new Uint8Array(name === gumbel.shipped ? weights.gumbel : weights.normal)),
  };
  const limits = { replyValues: 2 ** 21, drawValues: 2 ** 20, work: 1e10 };
  return createApp({
    choice: new ChoiceEngine({ module, models, limits }),
    models,
    bodyBytes: 2 ** 23,
  });
}
