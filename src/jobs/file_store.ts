/** Uploads and artifacts, by the SHA-256 of their content, wherever they are kept. */
import { InputError } from "../input_error.ts";

export const FILE_ID = /^[\da-f]{64}$/;
/** The folder of marks, and the mark of a queue that is not shared. */
export const MARKS = "queues/", SQLITE_MARK = "sqlite";
const LARGEST_FILE_BYTES = 2 ** 35;

/** One owner's files. */
export interface FileStore {
  add(content: AsyncIterable<Uint8Array>): Promise<{ id: string; bytes: number }>;
  get(
    id: string,
  ): Promise<{ bytes: number; open(): Promise<ReadableStream<Uint8Array>> } | undefined>;
  /** Of a copy on this machine. */
  pathOf(id: string): Promise<string | undefined>;
  /** Moves in a finished file from the data directory. */
  adopt(path: string, id: string): Promise<void>;
}

export interface Storage {
  of(owner: string): FileStore;
  /** Removes everyone's files that were last stored before a time, unless they are `kept`. */
  expire(before: Date, kept: Set<string>): Promise<void>;
  /** Of the queues whose jobs have files here. */
  marks(): Promise<string[]>;
  setMark(mark: string, present: boolean): Promise<void>;
}

/** Where an owner's things are, under a folder or a prefix. */
export function homeOf(owner: string): string {
  return owner && `owners/${owner}/`;
}

export function refuseLargeFile(bytes: number): void {
  if (bytes > LARGEST_FILE_BYTES) {
    throw new InputError(`The file is over the limit of ${LARGEST_FILE_BYTES} bytes.`, "too_large");
  }
}
