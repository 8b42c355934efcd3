import { z } from "zod";
import { csvPieces, npyPieces } from "../src/formats/write_columns.ts";
import { energies, FOLD_REMEDIES, MAX_STEPS, samples, TARGET_NAMES } from "../src/sampling/mod.ts";
import { operation, type Services } from "./operation.ts";
import { BINARY_TYPE } from "./read_body.ts";
import { device, deviceUsed, tensor, warnings } from "./schemas.ts";
import { smooth, weightDiagnostics } from "./weights.ts";
import { binaryReply, jsonReply, piecesReply, prefers } from "./write_reply.ts";

export const SAMPLE_FORMATS = {
  json: "application/json",
  safetensors: BINARY_TYPE,
  csv: "text/csv",
  npy: "application/x-npy",
  svg: "image/svg+xml",
} as const;

type Format = keyof typeof SAMPLE_FORMATS;

/** Holds the reply's other fields as JSON, since some formats have room only for arrays. */
export const VERDICT_HEADER = "probity-verdict";

const FORMATS = Object.keys(SAMPLE_FORMATS) as Format[];

const body = z.strictObject({
  model: z.string().describe("A sampler in /v1/models, such as gmm40-osds."),
  count: z.int().min(1).optional().describe("By default 1,000."),
  ess: z.number().min(1).optional().describe(
    "In place of `count`: the effective sample size to reach.",
  ),
  steps: z.int().min(1).max(MAX_STEPS).optional().describe("By default the card's `defaultSteps`."),
  seed: z.int().min(0).optional().describe("By default a fresh one."),
  temperature: z.number().min(1e-3).max(1e3).optional().describe(
    "Weights for exp(-E / temperature).",
  ),
  refine: z.union([
    z.boolean(),
    z.strictObject({ stages: z.int().min(1).max(200), moves: z.int().min(1).max(50) }).partial(),
  ], "must be true, or an object with `stages` (1 to 200) and `moves` (1 to 50)").optional()
    .describe(
      "Anneals the draws to the target by SMC. By default 4 stages of 1 move.",
    ),
  folds: z.enum(FOLD_REMEDIES).optional().describe("How weights allow for folds. By default auto."),
  resample: z.boolean().optional().describe("Gives draws of equal weight."),
  smooth,
  device,
  format: z.enum(FORMATS).optional().describe("Overrides the Accept header."),
  axes: z.array(z.int().min(1)).length(2).optional().describe("The plot's coordinates, from 1."),
});

async function encoded(
  { sampling }: Services,
  { format: named, axes = [1, 2], ...request }: z.output<typeof body>,
  signal: AbortSignal,
  accept: string | null,
): Promise<Response> {
  const format = named ?? FORMATS.findLast((name) => prefers(accept, SAMPLE_FORMATS[name])) ??
    "json";
  const { target } = await sampling.sampler(request.model);
  const plots = format === "svg" ? await import("../src/sampling/plot.ts") : undefined;
  plots?.checkAxes(target, axes);
  const reply = await samples(sampling, request, signal);
  const { samples: points, logWeights, smoothedLogWeights, ...verdict } = reply;
  const headers = {
    "content-type": SAMPLE_FORMATS[format],
    [VERDICT_HEADER]: JSON.stringify({ ...verdict, names: undefined }),
  };
  if (format === "json") return jsonReply(reply, headers);
  if (format === "safetensors") return binaryReply(reply, headers);
  if (plots) return new Response(plots.plot(request.model, target, reply, axes), { headers });
  const arrays = [points, logWeights, ...smoothedLogWeights ? [smoothedLogWeights] : []];
  const coordinates = target.names ?? Array.from({ length: target.size }, (_, i) => `x${i + 1}`);
  const names = [...coordinates, "logWeight", ...smoothedLogWeights ? ["smoothedLogWeight"] : []];
  return piecesReply(format === "csv" ? csvPieces(names, arrays) : npyPieces(arrays), headers);
}

const samplesRoute = operation({
  id: "samples",
  path: "/v1/samples",
  summary: "Draws from a trained sampler, with importance weights and a verdict on them",
  body,
  reply: z.object({
    samples: tensor("number", [2], "count x d."),
    logWeights: tensor("log", [1], "Minus the energy, minus the log density of the draw."),
    smoothedLogWeights: tensor("log", [1], "With `smooth`.").optional(),
    seed: z.int(),
    steps: z.int(),
    device: deviceUsed,
    target: z.string(),
    method: z.string(),
    names: z.array(z.string()).optional().describe("Of the coordinates, for a user's target."),
    folds: z.enum(FOLD_REMEDIES).exclude(["auto"]),
    diagnostics: z.object({
      ...weightDiagnostics,
      foldedShare: z.number().describe("The share of draws at which a step had det J <= 0."),
      signedLogZ: z.number().nullable().describe("By weights that keep the sign of det J."),
    }),
    warnings,
  }),
  otherTypes: [SAMPLE_FORMATS.csv, SAMPLE_FORMATS.npy, SAMPLE_FORMATS.svg],
  handle: (services, fields, signal, { request }) =>
    encoded(services, fields, signal, request.headers.get("accept")),
});

const energiesRoute = operation({
  id: "energies",
  path: "/v1/energies",
  summary: "A target's energies and their gradients",
  body: z.strictObject({
    target: z.string().describe(
      `One of ${TARGET_NAMES.join(", ")}, or a sampler's name for its target.`,
    ),
    points: tensor("number", [2, 3], "n x d, or n x particles x axes."),
  }),
  reply: z.object({
    energies: tensor("log", [1], "Minus the log density, up to log Z."),
    gradients: tensor("log", [2, 3], "Shaped like `points`."),
    warnings,
  }),
  handle: ({ sampling }, request, signal) => energies(sampling, request, signal),
});

export const samplingRoutes = [samplesRoute, energiesRoute];
