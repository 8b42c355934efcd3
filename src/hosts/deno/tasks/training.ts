/** The tasks that train a small model, from the last checkpoint if there is one. */
import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import { emulatorSettings } from "../../../choice/emulator/settings.ts";
import { checkpointer } from "../../../learning/checkpoints.ts";
import { samplerOptions } from "../../../sampling/training/settings.ts";
import { prepareTraining } from "../../../sampling/training/train.ts";
import { kernelModule, samplingModules } from "../../package_files.ts";
import { modelFolders } from "../../model_folders.ts";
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
  const [data, prmtop, coordinates, samples] = ["data", "prmtop", "coordinates", "samples"].map((
    field,
  ) => bytesIn(setting, field));
  const { train } = await prepareTraining(
    {
      target: task.target,
      files: { data, prmtop, coordinates, samples },
      options: samplerOptions.strip().parse(task),
    },
    { modules: samplingModules(), models: modelFolders() },
  );
  return prepared(setting, train);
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
