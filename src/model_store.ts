import type { z } from "zod";
import { InputError, quote } from "./input_error.ts";

export const CARD_FILE = "card.json", WEIGHTS_FILE = "model.safetensors";
/** A Hugging Face folder with a card. */
export const LANGUAGE_MODEL_KIND = "language-model";
/** A LoRA adapter, or TARE's editors. */
export const ADAPTER_KIND = "adapter";

/** What every model's card.json has. Each family adds its own fields. */
export interface ModelCard {
  /** The family's name for this type of model, as in `choice-emulator`. */
  kind: string;
  formatVersion: number;
}

/** Read-only models, by name. A name is looked up in a list, and is never part of a path. */
export interface ModelStore {
  cards(): Promise<ReadonlyMap<string, ModelCard>>;
  /** The model.safetensors of a model in `cards`. */
  weights(name: string): Promise<Uint8Array>;
}

/** What a family reads of a card, whose newest format is `version`. */
export function checkedCard<Card>(
  name: string,
  card: ModelCard,
  version: number,
  schema: z.ZodType<Card>,
): Card {
  if (card.formatVersion > version) {
    throw new InputError(
      `The model ${
        quote(name)
      } has format version ${card.formatVersion}, which needs a newer Probity.`,
    );
  }
  const { data, error } = schema.safeParse(card);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(
    `The card of ${quote(name)} is damaged at \`${path.join(".")}\`: ${message}.`,
  );
}
