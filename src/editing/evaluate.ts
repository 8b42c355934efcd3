/** Scores an edited model against its original, whoever edited it. */
import { InputError } from "../input_error.ts";
import type { Algebra } from "../numeric/algebra.ts";
import type { ModelFiles } from "./checkpoints/open.ts";
import { type Corpus, planCorpus } from "./corpus.ts";
import type { Edit, Fact } from "./edits.ts";
import { compare, type EditReport } from "./report/compare.ts";
import { checkLengths, measure } from "./report/measure.ts";
import { type LoadedModel, loadModel, openModel } from "./speaker.ts";
import { rememberJson, type Workshop } from "./workshop.ts";

/** Measures the model now, and returns what measures its successor. The two are never loaded together. */
export async function baselineOf(
  model: LoadedModel,
  edits: Edit[],
  corpus: Corpus,
  workshop: Workshop,
  earlier: Fact[] = [],
) {
  const heldOut = await corpus.heldOut(),
    progress = (stage: string) => (done: number, total: number) =>
      workshop.report({ stage, done, total });
  const about = ["baseline", model.fingerprint, model.larimar?.facts, corpus.id, edits, earlier];
  const before = await rememberJson(
    workshop.notes,
    about,
    () => measure(model, { edits, heldOut, earlier }, progress("scoring before")),
  );
  return async (files: ModelFiles): Promise<EditReport & { heldOutText: Corpus["source"] }> => {
    using edited = await loadModel(await openModel(files, workshop.algebra), workshop);
    const after = await measure(
      edited,
      { edits, heldOut, earlier, probes: before.probes },
      progress("scoring after"),
    );
    return { ...compare(edits, heldOut, before, after), heldOutText: corpus.source };
  };
}

export interface EditsEvaluation {
  original: ModelFiles;
  edited: ModelFiles;
  edits: Edit[];
  text?: string;
}

export async function planEvaluation(
  { original, edited, edits, text }: EditsEvaluation,
  algebra: Algebra,
) {
  const [first, second] = [await openModel(original, algebra), await openModel(edited, algebra)];
  const [one, other] = [first, second].map(({ tokenizer, checkpoint: { architecture } }) => {
    checkLengths(edits, tokenizer, architecture.context);
    return String([architecture.vocabulary, edits.map(({ prompt }) => tokenizer.encode(prompt))]);
  });
  if (one !== other) {
    throw new InputError(
      "The two models have different tokenizers, so one is not an edit of the other.",
    );
  }
  const corpusOf = planCorpus(first, text);
  return async (workshop: Workshop) => {
    let judge;
    {
      using model = await loadModel(first, workshop);
      judge = await baselineOf(model, edits, corpusOf(model, workshop), workshop);
    }
    return judge(edited);
  };
}
