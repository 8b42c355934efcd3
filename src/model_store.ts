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
