/** The two pieces of editing that can be quick enough to wait for. Each is a kind of job too. */
import { z } from "zod";
import type { TaskKind } from "./jobs/task_fields.ts";
import { TASKS } from "./jobs/tasks.ts";
import { type Operation, operation } from "./operation.ts";
import { deviceUsed, evaluationFields, warnings } from "./schemas.ts";

const DEFAULT_SECONDS = 600, MOST_SECONDS = 3600;

function awaited(
  kind: TaskKind,
  route: Pick<Operation, "id" | "path" | "summary" | "reply">,
): Operation {
  const seconds = z.number().positive().max(MOST_SECONDS).optional().describe(
    `The longest that it may run. By default ${DEFAULT_SECONDS}.`,
  );
  return operation({
    ...route,
    needs: "heavy",
    body: (TASKS[kind] as z.ZodObject).extend({ seconds }),
    handle: (services, { seconds = DEFAULT_SECONDS, ...fields }, signal) =>
      services.heavy!.tasks.run({ kind, ...fields }, seconds as number, signal),
  });
}

const completion = z.object({
  text: z.string().describe("The continuation."),
  tokens: z.array(z.int()),
  logProbabilities: z.array(z.number()).describe("Of each token: how sure the model was."),
  memory: z.object({ inScope: z.boolean(), similarity: z.number(), nearest: z.string().optional() })
    .optional().describe("For Larimar."),
});

export const generateRoute = awaited("generate", {
  id: "generate",
  path: "/v1/editing/generate",
  summary:
    "A language model's greedy continuation of each prompt. The first is at the top level too",
  reply: completion.extend({ completions: z.array(completion), device: deviceUsed, warnings }),
});

const share = z.number().optional();

export const evaluateEditsRoute = awaited("evaluate-edits", {
  id: "evaluateEdits",
  path: "/v1/evaluate/edits",
  summary: "An edited language model against its original",
  reply: z.object({
    ...evaluationFields,
    unedited: z.record(z.string(), z.number()).describe(
      "The same scores for the original, and its perplexity.",
    ),
    edits: z.array(z.object({
      prompt: z.string(),
      target: z.string(),
      before: z.string(),
      after: z.string(),
      effective: z.boolean(),
      exact: z.boolean(),
      paraphrase: share,
      neighbours: share,
      neighboursBefore: share,
    })),
    heldOutText: z.enum(["model", "user"]),
    device: deviceUsed,
  }),
});
