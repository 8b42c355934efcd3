import type { Warning } from "../../warning.ts";
import type { Method } from "../request.ts";
import type { Trust } from "../trust.ts";

/** A block's own warnings name rows within it, which would mean nothing to the user. */
const REWORDED: Record<string, string> = {
  outside_trained_range:
    "Some cases are outside the emulator's trained range, where its error is not calibrated.",
  low_accuracy: "The log probability of some case may be off by more than 0.05.",
};

/** Gathers how far to trust an evaluation from its blocks. */
export class BlockTrust {
  #method: Method = "exact";
  #squares = 0;
  #cases = 0;
  readonly #warnings = new Map<string, Warning>();

  add({ method, errorEstimate, warnings }: Trust, cases: number): void {
    if (method !== "exact") this.#method = method;
    this.#squares += cases * errorEstimate ** 2;
    this.#cases += cases;
    for (const { code, message } of warnings) {
      const text = REWORDED[code] ?? message;
      this.#warnings.set(text, { code, message: text });
    }
  }

  read(): Trust {
    return {
      method: this.#method,
      errorEstimate: Math.sqrt(this.#squares / this.#cases) || 0,
      warnings: [...this.#warnings.values()],
    };
  }
}
