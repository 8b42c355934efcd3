/** Trains TARE's editors on a frozen model, and judges them on examples that they never saw. */
import { ANY_SIGN, meanOf } from "../../evaluation/metric.ts";
import { textsOf, type UserRecord } from "../../formats/read_records.ts";
import { InputError, refuseOver } from "../../input_error.ts";
import { descend } from "../../learning/device/descend.ts";
import type { Algebra } from "../../numeric/algebra.ts";
import { mean, range } from "../../numeric/numbers.ts";
import { Random } from "../../numeric/random.ts";
import type { Warning } from "../../warning.ts";
import type { ModelFiles } from "../checkpoints/open.ts";
import { inGroups } from "../model/batch.ts";
import { BATCH_ROWS, isGreedy, learnAnswers } from "../model/decoding.ts";
import { balance } from "../model/routing.ts";
import type { Exchange } from "../model/tokenizer.ts";
import { loadModel, type OpenModel, openModel, type Speaker } from "../speaker.ts";
import type { Workshop } from "../workshop.ts";
import { Editors, EDITORS_FILE } from "./editors.ts";

const BALANCE = 0.02,
  BATCH = 32,
  HELD_OUT_SHARE = 0.2,
  MOST_HELD_OUT = 500,
  LEAST_EXAMPLES = 10,
  MOST_EXAMPLES = 100_000;

export const EXAMPLE_COLUMN = /^(prompt|input|question)$/i;

export interface Example {
  prompt: string;
  completion: string;
  place: string;
}

export interface TuneRequest {
  files: ModelFiles;
  examples: Example[];
  editors?: number;
  active?: number;
  steps?: number;
  rate?: number;
  seed?: number;
}

export function examplesOf(records: UserRecord[]): Example[] {
  refuseOver(records.length, MOST_EXAMPLES, "The number of examples", "Send fewer.");
  const examples = records.map((record) => {
    const [prompt] = textsOf(record, "prompt", "input", "question"),
      [completion] = textsOf(record, "completion", "output", "answer", "target");
    if (prompt && completion) return { prompt, completion, place: record.place };
    throw new InputError(`The example in ${record.place} needs a \`prompt\` and a \`completion\`.`);
  });
  const { size } = new Set(examples.map(({ prompt }) => prompt));
  if (size >= LEAST_EXAMPLES) return examples;
  throw new InputError(
    `There are ${size} different prompts. At least ${LEAST_EXAMPLES} are needed, since some are held out.`,
  );
}

/** The examples are split by prompt. */
export async function planTuning(request: TuneRequest, algebra: Algebra) {
  const {
    files,
    examples,
    editors = 8,
    active = Math.min(3, editors),
    seed = 1,
    steps = 300,
    rate = 0.01,
  } = request;
  if (active > editors) {
    throw new InputError(`\`active\` is ${active}, but there are only ${editors} \`editors\`.`);
  }
  if (files.adapter) throw new InputError("Editors cannot be stacked on an `adapter`.");
  const opened = await openModel(files, algebra),
    { context } = opened.checkpoint.architecture,
    random = new Random(seed);
  const groups = [...Map.groupBy(examples, ({ prompt }) => prompt).values()].map((own) =>
    own.map(({ prompt, completion, place }) => {
      const exchange = opened.tokenizer.exchange(prompt, completion);
      refuseOver(
        exchange.tokens.length,
        context,
        `In tokens, the example in ${place}`,
        "Shorten it.",
      );
      return exchange;
    })
  );
  const shuffled = [...random.shuffle(Int32Array.from(groups.keys()))].map((i) => groups[i]);
  const heldOut = shuffled.splice(0, Math.min(MOST_HELD_OUT, HELD_OUT_SHARE * groups.length))
    .flat();
  return (workshop: Workshop) =>
    tune(
      opened,
      { training: shuffled.flat(), heldOut },
      { editors, active, seed, steps, rate },
      workshop,
    );
}

async function marks(speaker: Speaker, exchanges: Exchange[]) {
  const scores = await speaker.score(exchanges);
  return {
    loss: Float64Array.from(scores, ({ logProbabilities }) => -mean(logProbabilities)),
    accuracy: Float64Array.from(
      exchanges,
      (exchange, i) => +isGreedy(exchange, scores[i]),
    ),
  };
}

async function tune(
  opened: OpenModel,
  { training, heldOut }: Record<"training" | "heldOut", Exchange[]>,
  { editors: count, active, seed, steps, rate: peakRate }: Required<
    Omit<TuneRequest, "files" | "examples">
  >,
  workshop: Workshop,
) {
  const random = new Random(seed, 1);
  let before, saved;
  {
    using model = await loadModel(opened, workshop);
    before = await marks(model, heldOut);
    using editors = Editors.fresh(model.transformer, count, active, random);
    editors.onScores = (tape, scores) =>
      balance(tape, scores, BALANCE / model.transformer.architecture.layers);
    const report = (done: number, loss: number) =>
      workshop.report({ stage: "training", done, total: steps, loss });
    await descend(workshop.device, editors.parameters, { steps, peakRate, report }, (tape) => {
      const drawn = range(0, BATCH).map(() => training[random.integer(training.length)]);
      return learnAnswers(
        tape,
        model.transformer,
        inGroups(drawn, BATCH_ROWS, ({ tokens }) => tokens.length)[0],
      );
    });
    saved = workshop.save(new Map([[EDITORS_FILE, [await editors.saved()]]]));
  }
  using tuned = await loadModel(
    { ...opened, files: { ...opened.files, adapter: saved } },
    workshop,
  );
  const after = await marks(tuned, heldOut),
    lossChange = meanOf(after.loss.map((loss, i) => loss - before.loss[i]), { range: ANY_SIGN });
  const passed = lossChange.interval[1] < 0, { layers, width } = opened.checkpoint.architecture;
  const warnings: Warning[] = passed ? [] : [{
    code: "no_gain",
    message: "The editors do not clearly lower the loss on held-out examples.",
  }];
  return {
    passed,
    metrics: {
      accuracy: meanOf(after.accuracy, { better: "higher", range: [0, 1] }),
      loss: meanOf(after.loss),
      lossChange: { ...lossChange, passed },
    },
    unedited: { accuracy: mean(before.accuracy), loss: mean(before.loss) },
    parameters: 3 * count * width * layers,
    examples: { training: training.length, heldOut: heldOut.length },
    warnings,
  };
}
