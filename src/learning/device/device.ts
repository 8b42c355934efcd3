/**
 * A device is memory for single-precision matrices, and a set of named kernels over them. Kernels
 * run in the order that they are launched, and only `read` waits for them.
 */

/** By rows. Two matrices may share their storage, in different shapes. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly storage: unknown;
}

export type KernelName =
  | "activate"
  | "adam"
  | "attentionMix"
  | "attentionScores"
  | "attentionSpread"
  | "moveRows"
  | "multiplyAdd"
  | "normalize"
  | "product"
  | "reverseSoftmax"
  | "rotate"
  | "softmax";

/** A kernel's arguments, in its order. No matrix that it writes may appear twice. */
export interface Launch {
  matrices: Matrix[];
  sizes: number[];
  factors?: number[];
  /** On a GPU, the threads to start. */
  threads: number;
}

export const DEVICE_CHOICES = ["auto", "webgpu", "wasm"] as const;
export type DeviceChoice = typeof DEVICE_CHOICES[number];
export type DeviceName = Exclude<DeviceChoice, "auto">;

export interface Device extends Disposable {
  readonly name: DeviceName;
  /** Its entries are arbitrary. */
  allocate(rows: number, columns: number): Matrix;
  free(matrix: Matrix): void;
  clear(matrix: Matrix): void;
  /** Indices are stored bit for bit. */
  write(matrix: Matrix, values: Float32Array | Int32Array): void;
  read(matrix: Matrix): Promise<Float32Array>;
  launch(kernel: KernelName, launch: Launch): void;
}

/** The GPU went away, or ran out of memory. The same work may succeed in WebAssembly. */
export class DeviceLost extends Error {
  override readonly name = "DeviceLost";
}

export function countOf({ rows, columns }: Omit<Matrix, "storage">): number {
  return rows * columns;
}

export function reshaped(matrix: Matrix, columns: number): Matrix {
  return { rows: countOf(matrix) / columns, columns, storage: matrix.storage };
}

export function upload(device: Device, values: Float32Array | Int32Array, columns: number): Matrix {
  const matrix = device.allocate(values.length / columns, columns);
  device.write(matrix, values);
  return matrix;
}
