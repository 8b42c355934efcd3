/** The one door to the WASM kernels: it copies a batch in, runs it, and copies the results out. */
import { shortLived } from "../numeric/slab.ts";
import type { NumberArray } from "../numeric/tensor.ts";
import { type DrawPlan, fillDraws } from "./draws.ts";
import { FAMILIES, type Family } from "./request.ts";

/** In the order of `Method` in kernels/wasm/choice/methods.ts. */
const METHOD_CODES = ["exact", "ep", "ghk", "sortedGhk", "emulator", "features"] as const;

/** How the kernel solves each orthant problem. */
export type Solver =
  | { method: "exact" | "ep" }
  | { method: "ghk" | "sortedGhk"; draws: DrawPlan }
  | { method: "emulator"; weights: Float64Array }
  /** `ep`, also giving the emulator's inputs, of which a problem has `count`. */
  | { method: "features"; count: number };

/** Where an emulator has been trained. */
export interface Range {
  alternatives: number;
  /** How far an alternative may be behind a rival, in standard deviations of their difference. */
  gap: number;
  /** Between two utility differences. */
  correlation: number;
}

/** For t errors, with the `scaleRule` of the solver and that of the rows solved exactly. */
export type Errors =
  | { family: "normal" | "gumbel" }
  | { family: "t"; rule: Float64Array; exactRule: Float64Array };

/** The size of the orthant problem for K alternatives. Each Gumbel shock adds a variable. */
export function variableCount(family: Family, K: number): number {
  return family === "gumbel" ? 2 * K - 1 : K - 1;
}

/** Rows that are known to be finite, with symmetric covariances. */
export interface Batch {
  solver: Solver;
  /** By default normal. */
  errors?: Errors;
  /** Rows with up to this many available alternatives are solved exactly, whatever the solver. */
  exactUpTo: number;
  alternatives: number;
  /** The most that any row has available. By default all. */
  largest?: number;
  utilities: NumberArray;
  covariance: NumberArray;
  perRow: boolean;
  available?: NumberArray;
  /** From 0. Without it, every alternative of every row is evaluated. */
  chosen?: NumberArray;
  /** They scale the gradients only. */
  weights?: NumberArray;
  gradient: boolean;
  /** Keeps the rows' covariance gradients apart even where they share a covariance. */
  rowGradients?: boolean;
  range?: Range;
}

/** One entry for each alternative evaluated. What was not asked for is empty. */
export interface BatchResult {
  logProbabilities: Float64Array<ArrayBuffer>;
  errors: Float64Array<ArrayBuffer>;
  utilitiesGradient: Float64Array<ArrayBuffer>;
  /** Summed over the rows, where they have `chosen` and share a covariance, by default. */
  covarianceGradient: Float64Array<ArrayBuffer>;
  features: Float64Array<ArrayBuffer>;
  /** The first row whose differences have no positive definite covariance. It voids the rest. */
  degenerateRow?: number;
  /** The first row outside the batch's `range`. */
  outsideRow?: number;
}

interface Exports {
  memory: WebAssembly.Memory;
  BATCH: WebAssembly.Global;
  heapStart(): number;
  useDraws(address: number, replicates: number, each: number): void;
  useWeights(address: number): void;
  run(): void;
}

type ViewType = Float64ArrayConstructor | Int32ArrayConstructor | Uint8ArrayConstructor;

const PAGE_BYTES = 65536, SHORT = 64;

export class ChoiceKernel {
  readonly #wasm: Exports;
  /** The first free byte. Everything is freed when the next batch starts. */
  #top = 0;
  /** Names the draws at the bottom of the heap, which consecutive batches often share. */
  #heldDraws = "";
  #view: Float64Array = new Float64Array();

  constructor(module: WebAssembly.Module) {
    this.#wasm = new WebAssembly.Instance(module).exports as unknown as Exports;
  }

  run(batch: Batch): BatchResult {
    const { solver, alternatives: K, perRow, chosen, range, errors = { family: "normal" } } = batch;
    const rows = batch.utilities.length / K, slots = chosen ? rows : rows * K;
    const gradients = batch.gradient ? slots : 0;
    const summed = chosen !== undefined && !perRow && !batch.rowGradients;
    this.#prepare(solver, errors.family, batch.largest ?? K);
    const inputs = [
      this.#place(Float64Array, batch.utilities),
      this.#place(Float64Array, batch.covariance),
      this.#place(Uint8Array, batch.available),
      this.#place(Int32Array, chosen),
      this.#place(Float64Array, batch.weights),
      this.#place(
        Float64Array,
        range && Float64Array.of(range.alternatives, range.gap, range.correlation),
      ),
      ...errors.family === "t"
        ? [errors.rule, errors.exactRule].map((rule) => this.#place(Float64Array, rule))
        : [0, 0],
    ];
    const lengths = [
      slots,
      slots,
      gradients * K,
      (summed ? Math.min(gradients, 1) : gradients) * K * K,
      solver.method === "features" ? slots * solver.count : 0,
    ];
    const firstOutput = this.#top;
    const outputs = lengths.map((length) => length && this.#reserve(8 * length));
    const { buffer } = this.#doubles;
    this.#doubles.fill(0, firstOutput / 8, this.#top / 8);
    const header = [
      METHOD_CODES.indexOf(solver.method),
      FAMILIES.indexOf(errors.family),
      batch.exactUpTo - 1,
      rows,
      K,
      +perRow,
      +summed,
    ];
    const words = [...header, ...inputs, ...outputs];
    const record = new Int32Array(buffer, this.#wasm.BATCH.value, words.length + 2);
    record.set(words);

    this.#wasm.run();
    const rowAt = (word: number) => record[word] < rows ? record[word] : undefined;
    const output = (i: number) => this.#copied(outputs[i], lengths[i]);
    return {
      logProbabilities: output(0),
      errors: output(1),
      utilitiesGradient: output(2),
      covarianceGradient: output(3),
      features: output(4),
      degenerateRow: rowAt(words.length),
      outsideRow: rowAt(words.length + 1),
    };
  }

  /** All of the memory. Views cost more than a small request's arithmetic, so this one is kept until the memory grows. */
  get #doubles(): Float64Array {
    return this.#view.length > 0
      ? this.#view
      : this.#view = new Float64Array(this.#wasm.memory.buffer);
  }

  #copied(address: number, length: number): Float64Array<ArrayBuffer> {
    const doubles = this.#doubles, first = address / 8;
    if (length > SHORT) return doubles.slice(first, first + length);
    const copy = shortLived<Float64Array<ArrayBuffer>>(Float64Array, length);
    for (let i = 0; i < length; i++) copy[i] = doubles[first + i];
    return copy;
  }

  /** Empties the heap and puts the solver's own data at the bottom. */
  #prepare(solver: Solver, family: Family, alternatives: number): void {
    const held = this.#heldDraws;
    this.#top = Math.ceil(this.#wasm.heapStart() / 16) * 16;
    this.#heldDraws = "";
    if (solver.method === "emulator") {
      this.#wasm.useWeights(this.#place(Float64Array, solver.weights));
    }
    if (!("draws" in solver)) return;
    const { replicates, each, seed } = solver.draws;
    // The last variable is integrated, not drawn. Gumbel errors draw it, and their shared noise.
    const dimensions = Math.max(
      0,
      variableCount(family, alternatives) + (family === "gumbel" ? 1 : -1),
    );
    const length = dimensions * replicates * each, address = this.#reserve(8 * length);
    this.#heldDraws = `${dimensions} ${replicates} ${each} ${seed}`;
    if (held !== this.#heldDraws) {
      fillDraws(solver.draws, new Float64Array(this.#wasm.memory.buffer, address, length));
    }
    this.#wasm.useDraws(address, replicates, each);
  }

  #reserve(bytes: number): number {
    const address = this.#top, { memory } = this.#wasm;
    this.#top += Math.ceil(bytes / 16) * 16;
    const missing = this.#top - 8 * this.#doubles.length;
    if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
    return address;
  }

  /** Copies values in, as the given type. Absent values have address 0. */
  #place(type: ViewType, values: NumberArray | undefined): number {
    if (!values) return 0;
    const address = this.#reserve(values.length * type.BYTES_PER_ELEMENT);
    if (type === Float64Array) this.#doubles.set(values, address / 8);
    else new type(this.#doubles.buffer as ArrayBuffer, address, values.length).set(values);
    return address;
  }
}
