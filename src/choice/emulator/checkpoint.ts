/** An unfinished training run, as safetensors. Problems are redrawn from the seed; labels are kept. */
import { readSafetensors, writeSafetensors } from "../../formats/safetensors.ts";
import { InputError } from "../../input_error.ts";
import type { AdamState } from "../../learning/adam.ts";
import { Tensor } from "../../numeric/tensor.ts";
import type { TrainingSettings } from "./settings.ts";

const FORMAT_VERSION = "1";

export interface Checkpoint {
  /** Of the minibatches labelled so far, end to end. */
  labels: Float32Array;
  state: AdamState;
  seconds: number;
}

/** The settings as the flags that give them. */
export function asFlags({ errors, seed, examples, steps }: TrainingSettings): string {
  return `${
    errors ? `--errors ${errors} ` : ""
  }--seed ${seed} --examples ${examples} --steps ${steps}`;
}

export function writeCheckpoint(
  settings: TrainingSettings,
  { labels, state, seconds }: Checkpoint,
): Uint8Array {
  const { step, ...vectors } = state;
  const tensors = Object.entries({ labels, ...vectors }).map(([name, data]) =>
    [name, new Tensor([data.length], data)] as const
  );
  const metadata = {
    formatVersion: FORMAT_VERSION,
    settings: asFlags(settings),
    step: `${step}`,
    seconds: `${seconds}`,
  };
  return writeSafetensors({
    tensors: new Map(tensors),
    metadata: new Map(Object.entries(metadata)),
  });
}

export function readCheckpoint(settings: TrainingSettings, bytes: Uint8Array): Checkpoint {
  const { tensors, metadata } = readSafetensors(bytes);
  const [labels, parameters, mean, meanSquare] = ["labels", "parameters", "mean", "meanSquare"].map(
    (name) => {
      const tensor = tensors.get(name);
      if (tensor && metadata.get("formatVersion") === FORMAT_VERSION) {
        return new Float32Array(tensor.data);
      }
      throw new InputError("The checkpoint is not an emulator's, or needs a newer Probity.");
    },
  );
  if (metadata.get("settings") !== asFlags(settings)) {
    throw new InputError(
      `The checkpoint is from a run with ${metadata.get("settings")}. Give those to resume it, ` +
        "or train into another folder.",
    );
  }
  const state = { step: Number(metadata.get("step")), parameters, mean, meanSquare };
  return { labels, state, seconds: Number(metadata.get("seconds")) };
}
