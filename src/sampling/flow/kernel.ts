/** The door to kernels/wasm/flow: steps of one architecture, on a block of points at a time. */
import { WasmHeap } from "../../numeric/wasm_heap.ts";
import type { Space } from "../targets/target.ts";
import { type Architecture, type Gains, weightCount } from "./architecture.ts";

/** Points in a block. Arrays of them have a row for each. */
export const BLOCK = 32;

interface Exports {
  memory: WebAssembly.Memory;
  configure(size: number, particles: number, width: number, depth: number, knots: number): void;
  heapStart(): number;
  tapeBytes(): number;
  forward(...words: number[]): void;
  backward(...words: number[]): void;
  divide(tape: number, transposed: number, vector: number): void;
}

/** One step's weights, their gradient, and the record of its last forward pass. */
export interface Slot extends Gains {
  readonly weights: Float32Array;
  readonly gradient: Float32Array;
  readonly tape: Float32Array;
}

export interface Adjoints {
  shifts: Float64Array;
  /** Of log |det|. It needs a forward pass that had `determinants`. */
  logVolumes?: Float64Array;
  /** Bounds the size of the inverse Jacobian, which is infinite at a fold. */
  inverseLimit?: number;
}

/** What a kernel is for: only `forward`, `backward` to the points, or to the weights too. */
export type Purpose = "values" | "pointGradients" | "training";

export class FlowKernel {
  readonly slots: Slot[];
  readonly #kernel: Exports;
  readonly #size: number;
  readonly #learns: boolean;
  readonly #shifts: Float32Array;
  readonly #pointsBar: Float32Array;
  readonly #volumesBar: Float32Array;
  readonly #volumes: Float64Array;

  constructor(
    module: WebAssembly.Module,
    space: Space,
    architecture: Architecture,
    slots: number,
    purpose: Purpose,
  ) {
    const kernel = this.#kernel = new WebAssembly.Instance(module).exports as unknown as Exports;
    const { width, depth, knots } = architecture, size = this.#size = space.size;
    kernel.configure(size, space.particles ?? 0, width, depth, knots);
    const heap = new WasmHeap(kernel.memory, kernel.heapStart()), values = size * BLOCK;
    this.#learns = purpose === "training";
    const count = weightCount(space, architecture), learned = this.#learns ? count : 0;
    const sharedTape = purpose === "values" ? heap.reserve(kernel.tapeBytes()) : 0;
    const places = Array.from({ length: slots }, () => ({
      weights: heap.reserve(4 * count),
      gradient: heap.reserve(4 * learned),
      tape: sharedTape || heap.reserve(kernel.tapeBytes()),
    }));
    const [shifts, pointsBar, volumesBar, volumes] = [values, values, BLOCK, 2 * BLOCK].map((
      floats,
    ) => heap.reserve(4 * floats));
    this.#shifts = heap.floats(shifts, values);
    this.#pointsBar = heap.floats(pointsBar, values);
    this.#volumesBar = heap.floats(volumesBar, BLOCK);
    this.#volumes = heap.doubles(volumes, BLOCK);
    this.slots = places.map(({ weights, gradient, tape }) => ({
      span: 0,
      stretch: 0,
      weights: heap.floats(weights, count),
      gradient: heap.floats(gradient, learned),
      tape: heap.floats(tape, values),
    }));
  }

  /** Adds each point's shift to `shifts`, which may be `points` itself. */
  forward(slot: Slot, points: Float64Array, shifts: Float64Array, determinants?: Float64Array) {
    const { weights, tape, span, stretch } = slot,
      volumes = determinants ? this.#volumes.byteOffset : 0;
    this.#toLanes(points, tape);
    this.#kernel.forward(
      weights.byteOffset,
      tape.byteOffset,
      span,
      stretch,
      this.#shifts.byteOffset,
      volumes,
    );
    this.#addFromLanes(this.#shifts, shifts);
    determinants?.set(this.#volumes);
  }

  /**
   * Reverses the slot's last `forward`. It adds to the slot's gradient, and to `pointsBar` the
   * points' adjoint through the shift and the volume. That may be `adjoints.shifts` itself.
   */
  backward(slot: Slot, adjoints: Adjoints, pointsBar?: Float64Array): void {
    const { shifts, logVolumes, inverseLimit = Infinity } = adjoints;
    this.#toLanes(shifts, this.#shifts);
    if (logVolumes) this.#volumesBar.set(logVolumes);
    this.#kernel.backward(
      slot.weights.byteOffset,
      this.#learns ? slot.gradient.byteOffset : 0,
      slot.tape.byteOffset,
      slot.span,
      slot.stretch,
      this.#shifts.byteOffset,
      logVolumes ? this.#volumesBar.byteOffset : 0,
      inverseLimit,
      this.#pointsBar.byteOffset,
    );
    if (pointsBar) this.#addFromLanes(this.#pointsBar, pointsBar);
  }

  /** In place, divides each row by the Jacobian of the slot's last `forward`, or its transpose. */
  divide(slot: Slot, rows: Float64Array, transposed: boolean): void {
    this.#toLanes(rows, this.#shifts);
    this.#kernel.divide(slot.tape.byteOffset, +transposed, this.#shifts.byteOffset);
    this.#addFromLanes(this.#shifts, rows.fill(0));
  }

  #toLanes(rows: Float64Array, lanes: Float32Array): void {
    for (let point = 0, at = 0, size = this.#size; point < BLOCK; point++) {
      for (let i = 0; i < size; i++) lanes[i * BLOCK + point] = rows[at++];
    }
  }

  #addFromLanes(lanes: Float32Array, rows: Float64Array): void {
    for (let point = 0, at = 0, size = this.#size; point < BLOCK; point++) {
      for (let i = 0; i < size; i++) rows[at++] += lanes[i * BLOCK + point];
    }
  }
}
