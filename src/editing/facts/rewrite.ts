/** Writes facts into down-projections: a batch at a time, and within it from the lowest layer up. */
import { Dense } from "../../numeric/algebra.ts";
import type { Delta } from "../checkpoints/delta.ts";
import type { Corpus } from "../corpus.ts";
import type { Edit } from "../edits.ts";
import { inGroups } from "../model/batch.ts";
import { BATCH_ROWS } from "../model/decoding.ts";
import type { Transformer } from "../model/transformer.ts";
import type { FactMethod } from "../options.ts";
import type { LoadedModel } from "../speaker.ts";
import { digestOf, rememberJson, rememberMatrices, type Workshop } from "../workshop.ts";
import { chooseLayers } from "./choose_layers.ts";
import type { History } from "./history.ts";
import { keysAndStates } from "./keys.ts";
import { LayerEditor } from "./layer_editor.ts";
import { fittingTokens, prepareLayers } from "./prepare.ts";
import { prefixesFrom, type Site, sitesOf, stemsOf } from "./sites.ts";
import { fitTargets, rowsOf } from "./targets.ts";

const STRENGTH = 0.8, BATCH_SIZE = 100, STEPS = 25, COMPRESS_EVERY = 500;
/** A solve delivers only part of a target. So edits whose loss is still over this are fitted again. */
const ACCEPTED_LOSS = 0.3, ROUNDS = 3;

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

/** `fit` gives a change of state for each site, which is zero for one that needs none. */
async function writeBatch(
  model: Transformer,
  editors: LayerEditor[],
  stems: ReturnType<typeof stemsOf>,
  fit: (round: number) => Promise<Dense>,
): Promise<void> {
  const texts = stems.map(({ tokens }) => tokens), top = editors.at(-1)!.layer, keys: Dense[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const changes = (await fit(round)).pick(stems.map(({ site }) => site)),
      moves = texts.map((_, i) => changes.row(i).some((x) => x !== 0));
    if (round > 0 && !moves.includes(true)) break;
    let targets: Dense | undefined;
    for (const [i, editor] of editors.entries()) {
      const found = await keysAndStates(model, texts, editor.layer, top);
      targets ??= found.states.plus(changes);
      editor.write(
        keys[i] = found.keys,
        targets.plus(found.states, -1).map((x, row) => moves[row] ? x / (editors.length - i) : 0),
      );
    }
  }
  editors.forEach((editor, i) => editor.protect(keys[i]));
}

export async function rewriteFacts(
  model: LoadedModel,
  edits: Edit[],
  given: RewriteSettings,
  { corpus, earlier }: { corpus: Corpus; earlier?: History },
  workshop: Workshop,
) {
  const { transformer, tokenizer, fingerprint } = model, { algebra, notes, report } = workshop;
  const {
    method,
    strength = STRENGTH,
    batchSize = BATCH_SIZE,
    steps = STEPS,
    compressEvery = COMPRESS_EVERY,
  } = given;
  const sites = sitesOf(
    edits,
    tokenizer,
    prefixesFrom(await corpus.fitting(fittingTokens(model)), tokenizer),
  );
  const layers = earlier?.layers ?? given.layers ??
    await rememberJson(
      notes,
      ["layers", fingerprint, sites],
      () => chooseLayers(transformer, sites, report),
    );
  const origin = earlier?.origin ?? fingerprint, top = layers.at(-1)!, delta: Delta = new Map();
  const { methods, warnings } = await prepareLayers(model, {
    ...given,
    layers,
    corpus,
    fingerprint: origin,
  }, workshop);
  const editors = layers.map((layer, i) =>
    new LayerEditor(transformer, layer, methods[i], { algebra, strength, delta }, earlier?.keys[i])
  );

  const stems = new Map(earlier?.stems),
    subjects = [...new Set(sites.map(({ subject }) => subject))];
  const again = subjects.flatMap((subject) => stems.get(subject) ?? []);
  for (const editor of again.length > 0 ? editors : []) {
    editor.release((await keysAndStates(transformer, again, editor.layer, editor.layer)).keys);
  }
  for (const subject of subjects) stems.set(subject, []);

  let uncompressed = earlier?.uncompressed ?? 0, first = 0;
  const run = await digestOf([given, corpus.id, sites]);
  for (const batch of inGroups(sites, batchSize, () => 1)) {
    const own = stemsOf(batch);
    await writeBatch(transformer, editors, own, async (round) => {
      // Only the very first targets are the same whatever the solver, and can serve another run.
      const state = first + round > 0 && [run, first, round], changes: Dense[] = [];
      const fit = (group: Site[]) =>
        fitTargets(transformer, group, top, {
          steps,
          acceptedLoss: round > 0 ? ACCEPTED_LOSS : undefined,
        });
      let done = first;
      for (const group of inGroups(batch, BATCH_ROWS, rowsOf)) {
        changes.push(
          ...await rememberMatrices(
            notes,
            ["targets", fingerprint, top, steps, state, group],
            async () => [(await fit(group)).changes],
          ),
        );
        if (round === 0) {
          report({ stage: "fitting targets", done: done += group.length, total: sites.length });
        }
      }
      return Dense.stack(changes);
    });
    first += batch.length;
    for (const { site, tokens } of own) stems.get(batch[site].subject)!.push(tokens);
    if ((uncompressed += own.length) < compressEvery || method === "memit") continue;
    for (const editor of editors) editor.compress();
    uncompressed = 0;
  }
  const history: History = {
    method,
    origin,
    layers,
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
