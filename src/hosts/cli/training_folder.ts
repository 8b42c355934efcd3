import { join } from "node:path";
import { InputError } from "../../input_error.ts";
import { CARD_FILE, WEIGHTS_FILE } from "../deno/model_folders.ts";
import { writeAtomically } from "./write_atomically.ts";

const CHECKPOINT_FILE = "checkpoint.safetensors", CHECKPOINT_SECONDS = 10;

/** Where a training command keeps its checkpoint, and then its model. */
export class TrainingFolder {
  /** The checkpoint that an earlier run left. */
  readonly resumeFrom?: Uint8Array;
  readonly #path: string;
  readonly #checkpoint: string;
  #savedAt = -Infinity;

  /** Makes the folder. One that holds a finished model is refused. */
  constructor(path: string) {
    [this.#path, this.#checkpoint] = [path, join(path, CHECKPOINT_FILE)];
    let names: string[];
    try {
      Deno.mkdirSync(path, { recursive: true });
      names = [...Deno.readDirSync(path)].map(({ name }) => name);
    } catch (error) {
      throw new InputError(`Cannot use the folder ${path}: ${(error as Error).message}`);
    }
    if (names.includes(CHECKPOINT_FILE)) {
      this.resumeFrom = Deno.readFileSync(this.#checkpoint);
      console.error(`Resuming from ${this.#checkpoint}`);
    } else if (names.includes(CARD_FILE) || names.includes(WEIGHTS_FILE)) {
      throw new InputError(`${path} already holds a model. Remove it, or give another --out.`);
    }
  }

  /** Saves every few seconds, and at the end of a stage. */
  offer({ done, total, checkpoint }: { done: number; total: number; checkpoint(): Uint8Array }) {
    if (performance.now() - this.#savedAt < 1000 * CHECKPOINT_SECONDS && done < total) return;
    writeAtomically(this.#checkpoint, checkpoint());
    this.#savedAt = performance.now();
  }

  /** Returns the card's text. */
  finish({ card, weights }: { card: object; weights: Uint8Array }): string {
    const text = JSON.stringify(card, null, 2);
    writeAtomically(join(this.#path, WEIGHTS_FILE), weights);
    writeAtomically(join(this.#path, CARD_FILE), new TextEncoder().encode(`${text}\n`));
    Deno.removeSync(this.#checkpoint);
    return text;
  }
}
