import { existsSync, readdirSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { InputError } from "../input_error.ts";
import {
  CARD_FILE,
  LANGUAGE_MODEL_KIND,
  type ModelCard,
  type ModelStore,
  WEIGHTS_FILE,
} from "../model_store.ts";
import { packagePath } from "./package_files.ts";

const SHIPPED = packagePath("models");

export function shippedFolder(name: string): string {
  return join(SHIPPED, name);
}

function readCard(folder: string): ModelCard | undefined {
  const path = join(folder, CARD_FILE);
  let card: Partial<ModelCard> | null;
  try {
    card = JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as { code: string }).code)) return;
    throw new InputError(`${path} cannot be read: ${(error as Error).message}`);
  }
  if (typeof card?.kind === "string" && Number.isInteger(card.formatVersion)) {
    return card as ModelCard;
  }
  throw new InputError(`${path} is not a model card: it needs a kind and a formatVersion.`);
}

/** The models in a folder: the folder itself if it has a card, or else its subfolders that do. */
function modelsIn(folder: string): [path: string, card: ModelCard][] {
  const own = readCard(folder);
  if (own) return [[folder, own]];
  let names: string[];
  try {
    names = readdirSync(folder).sort();
  } catch (error) {
    throw new InputError(`The model folder ${folder} cannot be read: ${(error as Error).message}`);
  }
  return names.flatMap((name) => {
    const path = join(folder, name), card = readCard(path);
    return card ? [[path, card]] : [];
  });
}

export function shippedLanguageModels(): string[] {
  return modelsIn(SHIPPED).filter(([, { kind }]) => kind === LANGUAGE_MODEL_KIND).map(([path]) =>
    basename(path)
  );
}

export interface FolderStore extends ModelStore {
  pathOf(name: string): string | undefined;
}

/** Whether a word names a folder here. A shipped model's name does not, even if there is one. */
export function namesFolder(word: string): boolean {
  return /[\\/]/.test(word) || (existsSync(word) && !existsSync(join(SHIPPED, word, CARD_FILE)));
}

/** The shipped models and those in `folders`, each named after the folder that holds its card. */
export function modelFolders(folders: string[] = [], preferred?: string): FolderStore {
  const cards = new Map<string, ModelCard>(), paths = new Map<string, string>();
  for (const folder of [SHIPPED, ...folders]) {
    const found = modelsIn(resolve(folder));
    if (found.length === 0 && folder !== SHIPPED) {
      throw new InputError(`Neither ${folder} nor a folder in it has a ${CARD_FILE}.`);
    }
    for (const [path, card] of found) {
      const name = basename(path), taken = paths.get(name);
      if (taken && taken !== path) {
        throw new InputError(`Two models are named "${name}": ${taken} and ${path}. Rename one.`);
      }
      cards.set(name, card);
      paths.set(name, path);
    }
  }
  if (preferred !== undefined) {
    const path = resolve(preferred), card = readCard(path);
    if (!card) {
      throw new InputError(
        `${preferred} has no ${CARD_FILE}. If it has a checkpoint, finish its training.`,
      );
    }
    cards.set(basename(path), card);
    paths.set(basename(path), path);
  }
  return {
    pathOf: (name) => paths.get(name),
    cards: () => Promise.resolve(cards),
    weights: async (name) => new Uint8Array(await readFile(join(paths.get(name)!, WEIGHTS_FILE))),
  };
}
