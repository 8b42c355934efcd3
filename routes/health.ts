import { z } from "zod";
import manifest from "../package.json" with { type: "json" };
import { operation } from "./operation.ts";
import { warnings } from "./schemas.ts";

export const healthRoute = operation({
  id: "health",
  path: "/health",
  summary: "Whether the server is up, and its limits",
  reply: z.object({
    status: z.literal("ok"),
    version: z.string(),
    limits: z.object({
      bodyBytes: z.number(),
      replyValues: z.number(),
      drawValues: z.number(),
      work: z.number(),
    }),
    warnings,
  }),
  handle: ({ bodyBytes, choice: { limits: { replyValues, drawValues, work } } }) => ({
    status: "ok",
    version: manifest.version,
    limits: { bodyBytes, replyValues, drawValues, work },
    warnings: [],
  }),
});
