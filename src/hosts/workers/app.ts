/** The app in the Workers runtime, which has no files, no threads and 128 MB. */
import type { Hono } from "hono";
import card from "../../../models/probit-emulator/card.json" with { type: "json" };
import { createApp } from "../../../routes/app.ts";
import { SHIPPED_EMULATOR } from "../../choice/emulator/model.ts";
import { ChoiceEngine } from "../../choice/mod.ts";
import type { ModelStore } from "../../model_store.ts";

export function workersApp(module: WebAssembly.Module, emulatorWeights: ArrayBuffer): Hono {
  const models: ModelStore = {
    cards: () => Promise.resolve(new Map([[SHIPPED_EMULATOR, card]])),
    weights: () => Promise.resolve(new Uint8Array(emulatorWeights)),
  };
  const limits = { replyValues: 2 ** 21, drawValues: 2 ** 20, work: 1e10 };
  return createApp({
    choice: new ChoiceEngine({ module, models, limits }),
    models,
    bodyBytes: 2 ** 23,
  });
}
