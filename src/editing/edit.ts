/** Edits a model, saves it, and reports on what was saved. */
import type { Precision } from "../formats/precisions.ts";
import { type Output, piecesOf } from "../formats/stored_file.ts";
import { InputError } from "../input_error.ts";
import type { Algebra } from "../numeric/algebra.ts";
import type { Warning } from "../warning.ts";
import { withDelta, writeAdapter } from "./checkpoints/delta.ts";
import { writeHuggingFace } from "./checkpoints/huggingface.ts";
import type { ModelFiles } from "./checkpoints/open.ts";
import { type Corpus, planCorpus } from "./corpus.ts";
import type { Edit } from "./edits.ts";
import { baselineOf } from "./evaluate.ts";
import {
  type History,
  HISTORY_FILE,
  readHistory,
  standingFacts,
  writeHistory,
} from "./facts/history.ts";
import { rewriteFacts, type RewriteSettings } from "./facts/rewrite.ts";
import { checkFacts } from "./larimar/larimar.ts";
import { MEMORY_FILE } from "./larimar/ledger.ts";
import { ENCODER_FILE } from "./larimar/network.ts";
import type { EditMethod, FactMethod } from "./options.ts";
import { forgettingVerdict } from "./report/compare.ts";
import { checkLengths } from "./report/measure.ts";
import { type LoadedModel, loadModel, type OpenModel, openModel } from "./speaker.ts";
import { EDITORS_FILE } from "./tare/editors.ts";
import type { Workshop } from "./workshop.ts";

export interface EditRequest extends Omit<RewriteSettings, "method"> {
  files: ModelFiles;
  edits: Edit[];
  method?: EditMethod;
  /** Ordinary text, for key statistics and perplexity. */
  text?: string;
  /** Saves only the change, as an adapter. */
  delta?: boolean;
  precision?: Precision;
  /** For Larimar: takes these facts out of the memory. */
  forget?: boolean;
}

/** Of the latest facts of earlier runs, so many are asked again. */
const MOST_RECHECKED = 500;

type Editor = (
  model: LoadedModel,
  corpus: Corpus,
  workshop: Workshop,
) => Promise<{ output: Output; settings: object; warnings: Warning[] }>;

function larimarEditor(
  { checkpoint, tokenizer, files }: OpenModel,
  { edits, forget = false, ...request }: EditRequest,
): Editor {
  if (!files.model.has(ENCODER_FILE)) {
    throw new InputError(
      "Larimar needs a decoder that was trained with its encoder and memory, such as countries-larimar.",
    );
  }
  const unused = Object.entries(request).find(([name, value]) =>
    value !== undefined && !["files", "method", "text"].includes(name)
  );
  if (unused) {
    throw new InputError(`Larimar changes no weights, so \`${unused[0]}\` does not apply.`);
  }
  checkFacts(edits, tokenizer, files.model, forget);
  return async ({ larimar }) => {
    await (forget ? larimar!.forget(edits) : larimar!.write(edits));
    const output = new Map([[MEMORY_FILE, [larimar!.saved()]], [
      ENCODER_FILE,
      piecesOf(files.model.get(ENCODER_FILE)!),
    ], ...writeHuggingFace(checkpoint)]);
    return { output, settings: { facts: larimar!.facts.length }, warnings: [] };
  };
}

function factEditor(
  { checkpoint, files }: OpenModel,
  request: EditRequest,
  method: FactMethod,
  earlier?: History,
): Editor {
  const { files: _, edits, text: __, delta: deltaOnly, precision, forget, ...given } = request,
    { architecture } = checkpoint;
  const layers = given.layers && [...new Set(given.layers)].sort((a, b) => a - b);
  if (method.startsWith("moe") !== (architecture.routing !== undefined)) {
    throw new InputError(
      `This model has ${
        architecture.routing ? "experts, so `method` must be" : "no experts, so `method` cannot be"
      } moe-flat or moe-tucker.`,
    );
  }
  if (forget) {
    throw new InputError("Only Larimar can `forget`. With other methods, edit the fact again.");
  }
  if (files.model.has(ENCODER_FILE)) {
    throw new InputError("This model answers from a memory, so `method` must be larimar.");
  }
  if (deltaOnly && precision) {
    throw new InputError("A `delta` is always saved in float32, so `precision` does not apply.");
  }
  if (files.adapter && (deltaOnly || files.adapter.has(EDITORS_FILE))) {
    throw new InputError(
      "An edit on top of an `adapter` needs a LoRA, and is saved as a whole folder, not a `delta`.",
    );
  }
  if (layers && layers.at(-1)! >= Math.max(1, architecture.layers - 1)) {
    throw new InputError(
      `\`layers\` count from 0, and must be below the last, which is ${
        architecture.layers - 1
      }: nothing reads a subject's state after that.`,
    );
  }
  if (earlier && layers && String(layers) !== String(earlier.layers)) {
    throw new InputError(
      `This model was edited in layers ${
        earlier.layers.join(", ")
      }. Leave out \`layers\`, or remove its ${HISTORY_FILE}.`,
    );
  }
  return async (model, corpus, workshop) => {
    const { delta, history, ...rest } = await rewriteFacts(
      model,
      edits,
      { ...given, method, layers },
      { corpus, earlier },
      workshop,
    );
    const saved = deltaOnly
      ? writeAdapter(checkpoint, delta)
      : writeHuggingFace(withDelta(workshop.algebra, checkpoint, delta), precision);
    return { ...rest, output: new Map([[HISTORY_FILE, [writeHistory(history)]], ...saved]) };
  };
}

export async function planEdit(request: EditRequest, algebra: Algebra) {
  const opened = await openModel(request.files, algebra), { architecture } = opened.checkpoint;
  const method = request.method ??
    (request.files.model.has(ENCODER_FILE)
      ? "larimar"
      : architecture.routing
      ? "moe-flat"
      : "memit-f");
  checkLengths(request.edits, opened.tokenizer, architecture.context);
  const { model: own, adapter } = request.files,
    earlier = readHistory(adapter?.has(HISTORY_FILE) ? adapter : own, architecture);
  const corpusOf = planCorpus(opened, request.text);
  const editor = method === "larimar"
    ? larimarEditor(opened, request)
    : factEditor(opened, request, method, earlier);
  return async (workshop: Workshop) => {
    let judge, edited;
    {
      using model = await loadModel(opened, workshop);
      const corpus = corpusOf(model, workshop);
      judge = await baselineOf(
        model,
        request.edits,
        corpus,
        workshop,
        standingFacts(earlier, request.edits).slice(-MOST_RECHECKED),
      );
      edited = await editor(model, corpus, workshop);
    }
    workshop.report({ stage: "saving", done: 0, total: 1 });
    const saved = workshop.save(edited.output),
      report = await judge(request.delta ? { ...request.files, adapter: saved } : { model: saved });
    const verdict = request.forget ? forgettingVerdict(report) : report;
    return {
      method,
      settings: edited.settings,
      ...verdict,
      warnings: [...verdict.warnings, ...edited.warnings],
    };
  };
}
