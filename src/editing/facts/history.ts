/** What an edited folder remembers, so that later edits spare the earlier ones. */
import { z } from "zod";
import type { Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import type { Dense } from "../../numeric/algebra.ts";
import type { Fact } from "../edits.ts";
import { type Architecture, keyWidth } from "../model/architecture.ts";
import { packMatrices, unpackMatrices } from "../workshop.ts";

/** It is safetensors, under another ending since some servers load every .safetensors as weights. */
export const HISTORY_FILE = "edits.history";

const noteSchema = z.object({
  formatVersion: z.literal(1),
  /** The fingerprint of the model before any edit. */
  origin: z.string(),
  layers: z.array(z.int().min(0)).min(1),
  facts: z.array(z.object({ prompt: z.string(), subject: z.string(), answer: z.string() })),
  /** For each subject, the tokens that its keys were taken at. */
  stems: z.array(z.tuple([z.string(), z.array(z.array(z.int().min(0)).min(1))])),
  /** Keys added since the last compression. */
  uncompressed: z.int(),
});

export interface History extends Omit<z.output<typeof noteSchema>, "formatVersion"> {
  /** For each layer. */
  keys: Dense[];
}

/** The earlier facts that these edits do not replace. */
export function standingFacts(history: History | undefined, edits: Fact[]): Fact[] {
  const replaced = new Set(edits.map(({ prompt }) => prompt));
  return history?.facts.filter(({ prompt }) => !replaced.has(prompt)) ?? [];
}

export function writeHistory({ keys, ...note }: History): Uint8Array {
  return packMatrices(keys, { formatVersion: 1, ...note }, Float32Array);
}

export function readHistory(
  folder: Folder,
  architecture: Architecture,
): History | undefined {
  const file = folder.get(HISTORY_FILE);
  if (!file) return;
  const { layers, vocabulary } = architecture;
  try {
    const { matrices: keys, note } = unpackMatrices(file.read(0, file.size)),
      history = { ...noteSchema.parse(note), keys };
    const fits = history.layers.every((layer, i) =>
      layer < layers && keys[i].columns === keyWidth(architecture)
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
