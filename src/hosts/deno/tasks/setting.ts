/** What a task is given to work with, in a job's thread or in a command. */
import type { Memo } from "../../../editing/workshop.ts";
import { type Folder, jsonFile, type Output, piecesOf } from "../../../formats/stored_file.ts";
import { refuseOver } from "../../../input_error.ts";
import type { JobProgress } from "../../../jobs/queue.ts";
import { CARD_FILE, WEIGHTS_FILE } from "../../../model_store.ts";

export const LARGEST_INPUT_BYTES = 2 ** 30;

export interface Setting {
  /** The files behind each of the task's fields that names some. */
  inputs: Record<string, Folder | undefined>;
  threads?: number;
  cache: Memo;
  notes: Memo;
  report(progress: JobProgress): void;
  save(output: Output): Folder;
}

/** A task that has passed every quick check. What it saves is a model if it gives a card. */
export type Prepared = () => Promise<{ result: object; card?: object }>;

/** The content of a field that names one file. */
export function bytesIn({ inputs }: Setting, field: string): Uint8Array | undefined {
  const [file] = inputs[field]?.values() ?? [];
  if (file) refuseOver(file.size, LARGEST_INPUT_BYTES, `In bytes, \`${field}\``, "Send less.");
  return file?.read(0, file.size);
}

export function modelFiles({ card, weights }: { card: object; weights: Uint8Array }): Output {
  return new Map<string, Iterable<Uint8Array>>([[WEIGHTS_FILE, [weights]], [
    CARD_FILE,
    piecesOf(jsonFile(card)),
  ]]);
}
