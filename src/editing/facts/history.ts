/** What an edited folder remembers, so that later edits spare the earlier ones. */
import { z } from "zod";
import type { Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import type { Dense } from "../../numeric/algebra.ts";
import type { Architecture } from "../model/architecture.ts";
import { FACT_METHODS } from "../options.ts";
import { packMatrices, unpackMatrices } from "../workshop.ts";

/** It is safetensors, under another ending since some servers load every .safetensors as weights. */
export const HISTORY_FILE = "edits.history";

const noteSchema = z.object({
  formatVersion: z.literal(1),
  method: z.enum(FACT_METHODS),
  /** The fingerprint of the model before any edit. */
  origin: z.string(),
  layers: z.array(z.int().min(0)).min(1),
  /** For each subject, the tokens that its keys were taken at. */
  stems: z.array(z.tuple([z.string(), z.array(z.array(z.int().min(0)).min(1))])),
  /** Keys added since the last compression. */
  uncompressed: z.int(),
});

export interface History extends Omit<z.output<typeof noteSchema>, "formatVersion"> {
  /** For each layer. */
  keys: Dense[];
}

export function writeHistory({ keys, ...note }: History): Uint8Array {
  return packMatrices(keys, { formatVersion: 1, ...note }, Float32Array);
}

export function readHistory(
  folder: Folder,
  { hidden, routing, layers, vocabulary }: Architecture,
): History | undefined {
  const file = folder.get(HISTORY_FILE);
  if (!file) return;
  try {
    const { matrices: keys, note } = unpackMatrices(file.read(0, file.size)),
      history = { ...noteSchema.parse(note), keys };
    const fits = history.layers.every((layer, i) =>
      layer < layers && keys[i].columns === hidden * (routing?.experts ?? 1)
    );
    if (fits && history.stems.every(([, own]) => own.flat().every((token) => token < vocabulary))) {
      return history;
    }
  } catch {
    // Every fault has the same remedy.
  }
  throw new InputError(
    `${HISTORY_FILE} is damaged, another model's, or from a newer Probity. Without it, earlier edits are not protected.`,
  );
}
