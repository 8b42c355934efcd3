/** An unfinished run, as safetensors. */
import { readSafetensors, writeSafetensors } from "../../formats/safetensors.ts";
import { InputError } from "../../input_error.ts";
import { type NumberArray, Tensor } from "../../numeric/tensor.ts";

const KIND = "flow-sampler-checkpoint", FORMAT_VERSION = "1";

/** `identity` names the settings and data, so that no other run resumes from it. */
export function writeCheckpoint(identity: string, state: NumberArray[]): Uint8Array {
  return writeSafetensors({
    tensors: new Map(state.map((data, i) => [`${i}`, new Tensor([data.length], data)])),
    metadata: new Map([["kind", KIND], ["formatVersion", FORMAT_VERSION], ["identity", identity]]),
  });
}

/** Checks whose it is, and returns the function that writes it over a fresh run's state. */
export function readCheckpoint(
  identity: string,
  bytes: Uint8Array,
): (state: NumberArray[]) => void {
  const { tensors, metadata } = readSafetensors(bytes);
  const foreign = new InputError("The checkpoint is not a sampler's, or needs a newer Probity.");
  if (metadata.get("kind") !== KIND || metadata.get("formatVersion") !== FORMAT_VERSION) {
    throw foreign;
  }
  if (metadata.get("identity") !== identity) {
    throw new InputError(
      `The checkpoint is from a run with ${metadata.get("identity")}. Give those to resume it, ` +
        "or train into another folder.",
    );
  }
  return (state) =>
    state.forEach((array, i) => {
      const saved = tensors.get(`${i}`)?.data;
      if (saved?.length !== array.length) throw foreign;
      array.set(saved);
    });
}
