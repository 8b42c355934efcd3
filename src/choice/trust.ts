import type { Placement } from "../learning/device/accelerator.ts";
import type { Warning } from "../warning.ts";
import type { ChunkResult } from "./chunk.ts";
import type { Task } from "./engine.ts";
import type { Method } from "./request.ts";

/** A row whose estimated error passes this gets a warning. */
const POOR_ERROR = 0.05;

/** The part of every choice reply that says how far to trust it. */
export interface Trust {
  method: Method;
  /** The typical absolute error of a log probability. */
  errorEstimate: number;
  /** For `ghk`: the draws used, which may be a few more than were asked for, and their seed. */
  draws?: number;
  seed?: number;
  warnings: Warning[];
}

/** Gathers a reply's `Trust` from its chunks. */
export class TrustMeter {
  readonly #task: Task;
  #squares = 0;
  #weight = 0;
  #worst = { row: 0, square: 0 };
  #outsideRow: number | undefined;

  constructor(task: Task) {
    this.#task = task;
  }

  add(
    { errors, probabilities, logProbabilities, outsideRow }: ChunkResult,
    firstRow: number,
  ): void {
    const width = this.#task.chosen ? 1 : this.#task.plan.alternatives;
    for (let start = 0; start < errors.length; start += width) {
      // A row's alternatives count as often as they would be chosen.
      let square = 0;
      for (let i = start; i < start + width; i++) {
        const share = width === 1 ? 1 : probabilities[i];
        if (share > 0) square += share * errors[i] ** 2;
      }
      const row = firstRow + start / width, weight = this.#task.weights?.[row] ?? 1;
      if (weight === 0) continue;
      this.#squares += weight * square;
      this.#weight += weight;
      // Rounding alone makes the error of a huge log probability large, and is no cause for alarm.
      const rounding = width === 1 && errors[start] < -1e-9 * logProbabilities[start];
      if (square > this.#worst.square && !rounding) {
        this.#worst = { row, square };
      }
    }
    if (outsideRow !== undefined) this.#outsideRow ??= firstRow + outsideRow;
  }

  read(placement: Placement): Trust & Placement {
    const { method, draws, warnings } = this.#task.plan;
    return {
      method,
      errorEstimate: Math.sqrt(this.#squares / this.#weight) || 0,
      ...draws && { draws: draws.replicates * draws.each, seed: draws.seed },
      device: placement.device,
      warnings: [
        ...warnings,
        ...placement.warnings,
        ...this.#rangeWarnings(),
        ...this.#accuracyWarnings(),
      ],
    };
  }

  #rangeWarnings(): Warning[] {
    const range = this.#task.emulator?.card.trainedRange;
    if (!range || this.#outsideRow === undefined) return [];
    return [{
      code: "outside_trained_range",
      message: `Row ${this.#outsideRow} is the first that is outside the emulator's trained ` +
        `range: up to ${range.alternatives} alternatives, up to ${range.gap} standard deviations ` +
        `behind a rival, and utility differences correlated up to ${range.correlation}. Its ` +
        'error may exceed the estimate; check it with the method "ghk".',
    }];
  }

  #accuracyWarnings(): Warning[] {
    const error = Math.sqrt(this.#worst.square);
    if (error <= POOR_ERROR) return [];
    const remedy = this.#task.plan.draws ? "Use more `draws`" : 'Check it with the method "ghk"';
    return [{
      code: "low_accuracy",
      message: `The log probability in row ${this.#worst.row} may be off by about ` +
        `${error.toPrecision(2)}. ${remedy}; \`errorDetail\` shows each row's estimate.`,
    }];
  }
}
