/** The tasks on language models. */
import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import type { ModelFiles } from "../../../editing/checkpoints/open.ts";
import { planCompletion } from "../../../editing/complete.ts";
import { planEdit } from "../../../editing/edit.ts";
import { EDIT_COLUMN, editsOf } from "../../../editing/edits.ts";
import { planEvaluation } from "../../../editing/evaluate.ts";
import { EXAMPLE_COLUMN, examplesOf, planTuning } from "../../../editing/tare/tune.ts";
import type { Work } from "../../../editing/workshop.ts";
import { readPlainText, readRecords, recordsOf } from "../../../formats/read_records.ts";
import { InputError } from "../../../input_error.ts";
import { onDevice } from "../../../learning/device/choose.ts";
import type { DeviceChoice } from "../../../learning/device/device.ts";
import { chooseAdapter } from "../../../learning/device/gpu.ts";
import { ADAPTER_KIND, LANGUAGE_MODEL_KIND } from "../../../model_store.ts";
import { Algebra } from "../../../numeric/algebra.ts";
import type { Warning } from "../../../warning.ts";
import { deviceHost } from "../hardware.ts";
import { kernelModule } from "../../package_files.ts";
import { bytesIn, type Prepared, type Setting } from "./setting.ts";

const algebra = new Algebra(kernelModule("algebra"));

function filesOf({ inputs: { model, tokenizer, adapter } }: Setting): ModelFiles {
  return { model: model!, tokenizer, adapter };
}

function recordsIn(setting: Setting, field: string, inline: unknown, column: RegExp) {
  const bytes = bytesIn(setting, field);
  return bytes ? readRecords(bytes, column) : Promise.resolve(recordsOf(inline as unknown[]));
}

function textIn(setting: Setting, field: string, inline: unknown): string | undefined {
  const bytes = bytesIn(setting, field);
  return bytes ? readPlainText(bytes) : inline as string | undefined;
}

async function judgedIn(setting: Setting, { edits, text }: Pick<TaskOf<"edit">, "edits" | "text">) {
  return {
    edits: editsOf(await recordsIn(setting, "edits", edits, EDIT_COLUMN)),
    text: textIn(setting, "text", text),
  };
}

async function prepared<Reply extends { warnings: Warning[]; metrics?: object }>(
  work: Work<Reply>,
  { threads, cache, notes, report, save }: Setting,
  choice: DeviceChoice = "auto",
  kind?: string,
): Promise<Prepared> {
  const host = deviceHost(threads);
  if (choice === "webgpu") await chooseAdapter(host, choice);
  return async () => {
    const result = await onDevice(
      host,
      choice,
      (device) => work({ device, algebra, cache, notes, report, save }),
    );
    return {
      result,
      card: kind === undefined ? undefined : { kind, formatVersion: 1, metrics: result.metrics },
    };
  };
}

export async function edit(task: TaskOf<"edit">, setting: Setting): Promise<Prepared> {
  const { model: _, tokenizer: __, adapter: ___, name: ____, device, ...settings } = task;
  const work = await planEdit({
    ...settings,
    ...await judgedIn(setting, task),
    files: filesOf(setting),
  }, algebra);
  return prepared(work, setting, device, task.delta ? ADAPTER_KIND : LANGUAGE_MODEL_KIND);
}

export async function evaluateEdits(
  task: TaskOf<"evaluate-edits">,
  setting: Setting,
): Promise<Prepared> {
  const { adapter, ...original } = filesOf(setting), model = setting.inputs.edited;
  if (!model && !adapter) {
    throw new InputError("Give the `edited` model, or an `adapter` for `model`.");
  }
  const edited = { ...original, model: model ?? original.model, adapter };
  return prepared(
    await planEvaluation({ ...await judgedIn(setting, task), original, edited }, algebra),
    setting,
    task.device,
  );
}

export async function tare(task: TaskOf<"tare">, setting: Setting): Promise<Prepared> {
  const examples = examplesOf(await recordsIn(setting, "examples", task.examples, EXAMPLE_COLUMN));
  return prepared(
    await planTuning({ ...task, examples, files: filesOf(setting) }, algebra),
    setting,
    task.device,
    ADAPTER_KIND,
  );
}

export async function generate(
  { prompt: prompts, tokens, context, device }: TaskOf<"generate">,
  setting: Setting,
): Promise<Prepared> {
  const request = {
    prompts,
    tokens,
    context: textIn(setting, "context", context),
    files: filesOf(setting),
  };
  return prepared(await planCompletion(request, algebra), setting, device);
}
