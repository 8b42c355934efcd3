import { z } from "zod";
import { operation } from "./operation.ts";
import { warnings } from "./schemas.ts";

export const modelsRoute = operation({
  id: "models",
  path: "/v1/models",
  summary: "The trained models that this server has, with their cards",
  reply: z.object({
    models: z.array(z.looseObject({ name: z.string(), kind: z.string(), formatVersion: z.int() })),
    warnings,
  }),
  handle: async ({ models }) => ({
    models: [...await models.cards()].map(([name, card]) => ({ ...card, name })),
    warnings: [],
  }),
});
