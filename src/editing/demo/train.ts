/** Makes the folders of the three demonstration models, with their cards. */
import { concatenate } from "../../formats/concatenate.ts";
import { fileOf, type Folder, jsonFile, type Output, piecesOf } from "../../formats/stored_file.ts";
import type { Device } from "../../learning/device/device.ts";
import { CARD_FILE, LANGUAGE_MODEL_KIND } from "../../model_store.ts";
import { writeHuggingFace } from "../checkpoints/huggingface.ts";
import { openCheckpoint } from "../checkpoints/open.ts";
import { ENCODER_FILE, encoderPieces } from "../larimar/network.ts";
import { generate } from "../model/decoding.ts";
import { Tokenizer } from "../model/tokenizer.ts";
import { Transformer } from "../model/transformer.ts";
import { FACTS, promptOf } from "./facts.ts";
import { trainDecoder } from "./train_decoder.ts";
import { trainLarimar } from "./train_larimar.ts";

export interface DemoSettings {
  kind: "dense" | "moe" | "larimar";
  seed: number;
  steps: number;
}

const EXAMPLES_ON_CARD = 32;

/** On wordings that it never saw for those facts, as it was saved. */
async function heldOut(device: Device, folder: Folder) {
  const checkpoint = await openCheckpoint({ model: folder }),
    tokenizer = new Tokenizer(checkpoint.files, checkpoint.architecture.vocabulary);
  using model = new Transformer(device, checkpoint);
  const asked = FACTS.flatMap((fact) =>
    fact.heldOut === undefined ? [] : { prompt: promptOf(fact, fact.heldOut), answer: fact.answer }
  );
  const prompts = asked.map(({ prompt }) => tokenizer.encode(prompt)),
    said = await generate(model, prompts, { tokens: 16 });
  const right = asked.filter(({ answer }, i) =>
    tokenizer.continuation(prompts[i], said[i].tokens).startsWith(` ${answer}.`)
  );
  const examples = Object.fromEntries(
    asked.slice(0, EXAMPLES_ON_CARD).map(({ prompt, answer }) => [prompt, answer]),
  );
  return { prompts: asked.length, recall: +(right.length / asked.length).toFixed(3), examples };
}

/** Larimar starts from `dense`. */
export async function trainDemo(
  device: Device,
  { kind, seed, steps }: DemoSettings,
  dense: Folder,
  report: (done: number, loss: number) => void,
): Promise<Output> {
  const began = performance.now(),
    descent = { steps, peakRate: kind === "larimar" ? 3e-3 : 6e-3, decay: 0.1, report };
  const { decoder, encoder } = kind === "larimar"
    ? await trainLarimar(device, await openCheckpoint({ model: dense }), seed, descent)
    : { decoder: await trainDecoder(device, kind, seed, descent), encoder: undefined };
  const output = writeHuggingFace(decoder, "float16");
  if (encoder) output.set(ENCODER_FILE, encoderPieces(encoder));
  const folder = new Map(
    [...output].map(([name, pieces]) => [name, fileOf(concatenate([...pieces]))]),
  );
  folder.set(
    CARD_FILE,
    jsonFile({
      kind: LANGUAGE_MODEL_KIND,
      formatVersion: 1,
      description:
        "A demonstration for editing. It knows four facts about each country, and nothing else.",
      data: "countries-list 3.4.1 by Annexare Studio (MIT), with its errors and its age",
      architecture: kind === "larimar"
        ? "llama, with Larimar's encoder"
        : decoder.architecture.family,
      training: {
        command: `probity demo train ${kind} --seed ${seed} --steps ${steps}`,
        seconds: Math.round((performance.now() - began) / 1000),
      },
      heldOut: await heldOut(device, folder),
    }),
  );
  return new Map([...folder].map(([name, file]) => [name, piecesOf(file)]));
}
