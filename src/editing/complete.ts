/** Greedy continuations, with how sure the model was of each. */
import { InputError, quote } from "../input_error.ts";
import type { Algebra } from "../numeric/algebra.ts";
import type { Warning } from "../warning.ts";
import type { ModelFiles } from "./checkpoints/open.ts";
import { ENCODER_FILE } from "./larimar/network.ts";
import { loadModel, openModel } from "./speaker.ts";
import type { Workshop } from "./workshop.ts";

export interface CompletionRequest {
  files: ModelFiles;
  prompts: string[];
  tokens?: number;
  /** For Larimar: a text of any length to answer from. */
  context?: string;
}

export async function planCompletion(
  { files, prompts, tokens = 32, context }: CompletionRequest,
  algebra: Algebra,
) {
  const opened = await openModel(files, algebra),
    { tokenizer, checkpoint: { architecture } } = opened;
  const encoded = prompts.map((prompt) => {
    const own = tokenizer.encode(prompt);
    if (own.length < architecture.context) {
      return own.length > 0 ? own : [architecture.ends[0] ?? 0];
    }
    throw new InputError(
      `${
        quote(prompt)
      } is ${own.length} tokens, and this model's limit is ${architecture.context}.`,
      "over_limit",
    );
  });
  if (context !== undefined && !files.model.has(ENCODER_FILE)) {
    throw new InputError("Only a Larimar model takes a `context`. Put it in the prompt.");
  }
  return async (workshop: Workshop) => {
    using model = await loadModel(opened, workshop);
    if (context !== undefined) await model.larimar!.attendTo(context);
    const said = await model.generate(encoded, tokens),
      warnings: Warning[] = [];
    const completions = said.map(({ tokens: own, logProbabilities, recall }, i) => {
      if (
        own.length < tokens && encoded[i].length + own.length === architecture.context &&
        warnings.length === 0
      ) {
        warnings.push({
          code: "context_full",
          message: `A text stopped at the model's limit of ${architecture.context} tokens.`,
        });
      }
      const { similarity, nearest, readout } = recall ?? {};
      return {
        text: tokenizer.continuation(encoded[i], own),
        tokens: own,
        logProbabilities,
        memory: recall && { inScope: readout !== undefined, similarity, nearest },
      };
    });
    return { ...completions[0], completions, warnings };
  };
}
