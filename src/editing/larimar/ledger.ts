/** What a memory holds, as it was written. Forgetting needs exactly that, and it rebuilds the memory. */
import { z } from "zod";
import type { Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { Dense } from "../../numeric/algebra.ts";
import { packMatrices, unpackMatrices } from "../workshop.ts";
import { ADDRESS_SIZE, VALUE_SIZE } from "./network.ts";

export const MEMORY_FILE = "memory.ledger";
/** The rows of a memory. */
export const CAPACITY = 1024;

export interface Entry {
  prompt: string;
  answer: string;
  address: Float64Array;
  value: Float64Array;
}

const noteSchema = z.object({
  formatVersion: z.literal(1),
  facts: z.array(z.object({ prompt: z.string(), answer: z.string() })).max(CAPACITY),
});

export function stacked(rows: Float64Array[], size: number): Dense {
  const matrix = new Dense(rows.length, size);
  rows.forEach((row, i) => matrix.row(i).set(row));
  return matrix;
}

export function writeLedger(entries: Entry[]): Uint8Array {
  const matrices = [
    stacked(entries.map(({ address }) => address), ADDRESS_SIZE),
    stacked(entries.map(({ value }) => value), VALUE_SIZE),
  ];
  return packMatrices(matrices, {
    formatVersion: 1,
    facts: entries.map(({ prompt, answer }) => ({ prompt, answer })),
  }, Float32Array);
}

export function readLedger(folder: Folder): Entry[] {
  const file = folder.get(MEMORY_FILE);
  if (!file) return [];
  try {
    const { matrices: [addresses, values], note } = unpackMatrices(file.read(0, file.size)),
      { facts } = noteSchema.parse(note);
    const entries = facts.map((fact, i) => ({
      ...fact,
      address: addresses.row(i),
      value: values.row(i),
    }));
    if (
      entries.every(({ address, value }) =>
        address.length === ADDRESS_SIZE && value.length === VALUE_SIZE
      )
    ) return entries;
  } catch {
    // Every fault has the same message.
  }
  throw new InputError(`${MEMORY_FILE} is damaged, or from a newer Probity.`);
}
