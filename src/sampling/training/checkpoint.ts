/** An unfinished run, as safetensors. */
import { readSafetensors, writeSafetensors } from "../../formats/safetensors.ts";
import { InputError } from "../../input_error.ts";
import type { AdamState } from "../../learning/adam.ts";
import { type NumberArray, Tensor } from "../../numeric/tensor.ts";
import type { Frame } from "../transport.ts";
import type { Standing } from "./tuning.ts";

const KIND = "flow-sampler-checkpoint", FORMAT_VERSION = "1";
const VECTORS = ["parameters", "mean", "meanSquare"] as const;

/** All that the rest of a run depends on. */
export interface Run {
  /** Rounds finished, over all the stages. */
  round: number;
  seconds: number;
  frame: Frame;
  /** In the frame: FALCON's samples, or OSDS's replay buffer. */
  examples: Float32Array;
  parts: AdamState[];
  standing: Standing;
}

/** `identity` names the settings and data, so that no other run resumes from it. */
export function writeCheckpoint(identity: string, run: Run): Uint8Array {
  const { round, seconds, frame, examples, parts, standing } = run;
  const arrays: [string, NumberArray][] = [
    ["counters", Float64Array.of(round, seconds, standing.logZ, standing.essFraction)],
    ["steps", Float64Array.from(parts, ({ step }) => step)],
    ...Object.entries(frame),
    ["examples", examples],
  ];
  parts.forEach((part, i) => VECTORS.forEach((name) => arrays.push([`${name}.${i}`, part[name]])));
  return writeSafetensors({
    tensors: new Map(arrays.map(([name, data]) => [name, new Tensor([data.length], data)])),
    metadata: new Map([["kind", KIND], ["formatVersion", FORMAT_VERSION], ["identity", identity]]),
  });
}

export function readCheckpoint(identity: string, bytes: Uint8Array): Run {
  const { tensors, metadata } = readSafetensors(bytes);
  const read = (name: string) => {
    const known = metadata.get("kind") === KIND && metadata.get("formatVersion") === FORMAT_VERSION;
    if (known && tensors.has(name)) return tensors.get(name)!.data;
    throw new InputError("The checkpoint is not a sampler's, or needs a newer Probity.");
  };
  const [round, seconds, logZ, essFraction] = read("counters");
  if (metadata.get("identity") !== identity) {
    throw new InputError(
      `The checkpoint is from a run with ${metadata.get("identity")}. Give those to resume it, ` +
        "or train into another folder.",
    );
  }
  const parts = Array.from(read("steps"), (step, i) => {
    const [parameters, mean, meanSquare] = VECTORS.map((name) =>
      Float32Array.from(read(`${name}.${i}`))
    );
    return { step, parameters, mean, meanSquare };
  });
  return {
    round,
    seconds,
    frame: { origin: Float64Array.from(read("origin")), scales: Float64Array.from(read("scales")) },
    examples: Float32Array.from(read("examples")),
    parts,
    standing: { logZ, essFraction },
  };
}
