import { join } from "node:path";
import { InputError } from "../../input_error.ts";
import { checkpointer } from "../../learning/checkpoints.ts";
import { CARD_FILE, WEIGHTS_FILE } from "../../model_store.ts";
import { writeAtomically } from "./write_atomically.ts";

const CHECKPOINT_FILE = "checkpoint.safetensors";

/** Where a training command keeps its checkpoint, and then its model. */
export class TrainingFolder {
  /** The checkpoint that an earlier run left. */
  readonly resumeFrom?: Uint8Array;
  readonly #path: string;
  readonly #checkpoint: string;
  readonly offer = checkpointer((checkpoint) => writeAtomically(this.#checkpoint, checkpoint));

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

  /** Returns the card's text. */
  finish({ card, weights }: { card: object; weights: Uint8Array }): string {
    const text = JSON.stringify(card, null, 2);
    writeAtomically(join(this.#path, WEIGHTS_FILE), weights);
    writeAtomically(join(this.#path, CARD_FILE), new TextEncoder().encode(`${text}\n`));
    Deno.removeSync(this.#checkpoint);
    return text;
  }
}
