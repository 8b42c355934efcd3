/** Writes facts into down-projections, a batch at a time, sparing those of earlier batches and runs. */
import type { Delta } from "../checkpoints/delta.ts";
import type { Corpus } from "../corpus.ts";
import type { Fact } from "../edits.ts";
import { inGroups } from "../model/batch.ts";
import type { FactMethod } from "../options.ts";
import type { LoadedModel } from "../speaker.ts";
import { digestOf, rememberJson, type Workshop } from "../workshop.ts";
import { chooseLayers } from "./choose_layers.ts";
import { type History, standingFacts } from "./history.ts";
import { KeyReader } from "./keys.ts";
import { LayerEditor } from "./layer_editor.ts";
import { prepareLayers } from "./prepare.ts";
import { prefixesFrom, sitesOf, stemsOf } from "./sites.ts";
import { writeBatch } from "./write_batch.ts";

/** The layers' shares add up, so each takes a part of the first, up to the second. */
const TOTAL_STRENGTH = 1.1, MOST_STRENGTH = 0.6;
const BATCH_SIZE = 100,
  STEPS = 25,
  COMPRESS_EVERY = 500,
  PREFIX_TEXT_TOKENS = 1600;

export interface RewriteSettings {
  method: FactMethod;
  layers?: number[];
  strength?: number;
  batchSize?: number;
  steps?: number;
  energy?: number;
  priorShare?: number;
  compressEvery?: number;
}

export async function rewriteFacts(
  model: LoadedModel,
  edits: Fact[],
  given: RewriteSettings,
  { corpus, earlier }: { corpus: Corpus; earlier?: History },
  workshop: Workshop,
) {
  const { transformer, tokenizer, fingerprint } = model, { algebra, notes, report } = workshop;
  const {
    method,

    batchSize = BATCH_SIZE,
    steps = STEPS,
    compressEvery = COMPRESS_EVERY,
  } = given;
  const facts = [
    ...standingFacts(earlier, edits),
    ...edits.map(({ prompt, subject, answer }) => ({ prompt, subject, answer })),
  ];
  // A subject has one key for all its facts, so its earlier ones are written again with the new.
  const subjects = new Set(edits.map(({ subject }) => subject)),
    prefixes = prefixesFrom(await corpus.fitting(PREFIX_TEXT_TOKENS), tokenizer);
  const sites = sitesOf(facts.filter(({ subject }) => subjects.has(subject)), tokenizer, prefixes);
  const layers = earlier?.layers ?? given.layers ??
    await rememberJson(
      notes,
      ["layers", fingerprint, sites],
      () => chooseLayers(transformer, sites, report),
    );
  const { strength = Math.min(MOST_STRENGTH, TOTAL_STRENGTH / layers.length) } = given;
  const origin = earlier?.origin ?? fingerprint, delta: Delta = new Map();
  const { methods, warnings } = await prepareLayers(
    model,
    { ...given, layers, corpus, origin },
    workshop,
  );
  const editors = layers.map((layer, i) =>
    new LayerEditor(transformer, layer, methods[i], { algebra, strength, delta }, earlier?.keys[i])
  );

  const stems = new Map(earlier?.stems);
  using again = new KeyReader(
    transformer,
    [...subjects].flatMap((subject) => stems.get(subject) ?? []),
    layers[0],
  );
  for (const editor of again.texts.length > 0 ? editors : []) {
    editor.release((await again.read(editor.layer)).keys);
  }
  for (const subject of subjects) stems.set(subject, []);

  const run = await digestOf([
    given,
    strength,
    corpus.id,
    sites,
  ]);
  let uncompressed = earlier?.uncompressed ?? 0, first = 0;
  for (const batch of inGroups(sites, batchSize, () => 1)) {
    // Until the first solve the weights are the same whatever the settings, so those notes serve other runs too.
    const stateAt = (round: number) => [fingerprint, first + round > 0 && [run, first, round]];
    await writeBatch(model, editors, {
      sites: batch,
      steps,

      stateAt,
      report: (round, done, total) =>
        report(
          round === 0
            ? { stage: "fitting targets", done: first + done, total: sites.length }
            : { stage: `refitting (${round})`, done, total },
        ),
    }, workshop);
    first += batch.length;
    for (const { site, tokens } of stemsOf(batch)) {
      stems.get(batch[site].subject)!.push(tokens);
      uncompressed++;
    }
    if (uncompressed < compressEvery || method === "memit") continue;
    for (const editor of editors) editor.compress();
    uncompressed = 0;
  }
  const history: History = {
    origin,
    layers,
    facts,
    stems: [...stems],
    uncompressed,
    keys: editors.map(({ history }) => history),
  };
  return {
    delta,
    history,
    settings: { layers, strength, lambdas: editors.map(({ lambda }) => lambda) },
    warnings,
  };
}
