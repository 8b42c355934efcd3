import type { TaskKind } from "../../../../routes/jobs/task_fields.ts";
import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import type { Task } from "../../../jobs/queue.ts";
import type { Prepared, Setting } from "./setting.ts";

/** Each is loaded only when it is asked for. */
const PREPARERS: {
  [Kind in TaskKind]: () => Promise<
    (task: TaskOf<Kind>, setting: Setting) => Prepared | Promise<Prepared>
  >;
} = {
  edit: async () => (await import("./language.ts")).edit,
  "evaluate-edits": async () => (await import("./language.ts")).evaluateEdits,
  tare: async () => (await import("./language.ts")).tare,
  generate: async () => (await import("./language.ts")).generate,
  "train-sampler": async () => (await import("./training.ts")).trainSampler,
  "train-emulator": async () => (await import("./training.ts")).trainEmulator,
  "fit-scorer": async () => (await import("./symmetry.ts")).fitScorer,
  "discover-symmetry": async () => (await import("./symmetry.ts")).discoverSymmetry,
  fit: async () => (await import("./fit.ts")).fit,
};

/** Makes the checks that are quick, and returns the rest of the work. */
export async function prepare({ kind, ...fields }: Task, setting: Setting): Promise<Prepared> {
  return (await PREPARERS[kind as TaskKind]())(fields as never, setting);
}
