/** The tasks that train a small model, from the last checkpoint if there is one. */
import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import { emulatorSettings } from "../../../choice/emulator/settings.ts";
import { readPoints } from "../../../formats/read_arrays.ts";
import { checkpointer } from "../../../learning/checkpoints.ts";
import { namedTarget } from "../../../sampling/targets/mod.ts";
import { samplerSettings } from "../../../sampling/training/settings.ts";
import { prepareTraining } from "../../../sampling/training/train.ts";
import { kernelModule, samplingModules } from "../kernel_modules.ts";
import { bytesIn, modelFiles, type Prepared, type Setting } from "./setting.ts";

const CHECKPOINT = "checkpoint";

type Report = (
  progress: { stage: string; done: number; total: number; checkpoint(): Uint8Array },
) => void;
type Trained = { card: object; weights: Uint8Array };

function prepared(
  { notes, report, save }: Setting,
  train: (report: Report, resumeFrom?: Uint8Array) => Trained | Promise<Trained>,
): Prepared {
  return async () => {
    const offer = checkpointer((checkpoint) => notes.put(CHECKPOINT, checkpoint));
    const { card, weights } = await train((progress) => {
      const { checkpoint: _, ...shown } = progress;
      offer(progress);
      report(shown);
    }, notes.get(CHECKPOINT));
    save(modelFiles({ card, weights }));
    return { result: card, card };
  };
}

export async function trainSampler(
  task: TaskOf<"train-sampler">,
  setting: Setting,
): Promise<Prepared> {
  const modules = samplingModules(), data = bytesIn(setting, "data");
  const settings = samplerSettings(
    namedTarget(modules.energy, task.target),
    task,
    data !== undefined,
  );
  return prepared(
    setting,
    await prepareTraining(settings, modules, data && await readPoints(data, "`data`")),
  );
}

export function trainEmulator(task: TaskOf<"train-emulator">, setting: Setting): Prepared {
  return prepared(setting, async (report, resumeFrom) => {
    const { trainEmulator } = await import("../../../choice/emulator/train.ts");
    return trainEmulator(emulatorSettings(task), {
      modules: { choice: kernelModule("choice"), tensor: kernelModule("tensor") },
      report,
      resumeFrom,
    });
  });
}
