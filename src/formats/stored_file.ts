/** Files that may be too large to hold, as a host hands them over. */

export interface StoredFile {
  readonly size: number;
  /** The range must be inside the file. */
  read(offset: number, length: number): Uint8Array;
}

/** By name. A name is only ever looked up, and is never part of a path. */
export type Folder = ReadonlyMap<string, StoredFile>;

/** Files to write, by name, each a piece at a time. */
export type Output = Map<string, Iterable<Uint8Array>>;

export function fileOf(bytes: Uint8Array): StoredFile {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

export function* piecesOf(file: StoredFile): Generator<Uint8Array> {
  for (let at = 0; at < file.size; at += 2 ** 22) {
    yield file.read(at, Math.min(2 ** 22, file.size - at));
  }
}

export function jsonFile(value: unknown, indent = 2): StoredFile {
  return fileOf(new TextEncoder().encode(`${JSON.stringify(value, null, indent)}\n`));
}

export function viewOf({ buffer, byteOffset, byteLength }: ArrayBufferView): DataView {
  return new DataView(buffer, byteOffset, byteLength);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
