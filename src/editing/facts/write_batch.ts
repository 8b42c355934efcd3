/** Writes one batch of facts: fits their targets, and solves for them from the lowest layer up. */
import { Dense } from "../../numeric/algebra.ts";
import { inGroups } from "../model/batch.ts";
import { BATCH_ROWS } from "../model/decoding.ts";
import type { LoadedModel } from "../speaker.ts";
import { rememberJson, rememberMatrices, type Workshop } from "../workshop.ts";
import { KeyReader } from "./keys.ts";
import type { LayerEditor } from "./layer_editor.ts";
import { type Site, stemsOf } from "./sites.ts";
import { fitTargets, rowsOf } from "./targets.ts";
import { unmet } from "./unmet.ts";

/** A solve delivers only part of a target, so the edits that it leaves unmet are fitted again. */
const ROUNDS = 4;

export interface BatchWork {
  sites: Site[];
  steps: number;
  /** Names the model's weights as they are at the start of a round, for the notes. */
  stateAt(round: number): unknown;
  /** Of the sites that a round fits. */
  report(round: number, done: number, total: number): void;
}

export async function writeBatch(
  loaded: LoadedModel,
  editors: LayerEditor[],
  work: BatchWork,
  { notes }: Workshop,
): Promise<void> {
  const { sites, steps } = work,
    model = loaded.transformer,
    stems = stemsOf(sites),
    top = editors.at(-1)!.layer,
    keys: Dense[] = [];
  using reader = new KeyReader(model, stems.map(({ tokens }) => tokens), editors[0].layer);
  for (let round = 0, lastOpen = 0; round < ROUNDS; round++) {
    const state = work.stateAt(round), changes = new Dense(sites.length, model.architecture.width);
    const open = round === 0
      ? [...sites.entries()]
      : await rememberJson(notes, ["unmet", state], () => unmet(loaded, sites));
    // Once a layer is full, mending one edit breaks another, and further rounds only add damage.
    if (open.length === 0 || (round > 1 && open.length > lastOpen)) break;
    lastOpen = open.length;
    for (const group of inGroups(open, BATCH_ROWS, ([, site]) => rowsOf(site))) {
      const own = group.map(([, site]) => site),
        fit = async () => [(await fitTargets(model, own, top, steps)).changes];
      const [found] = await rememberMatrices(notes, ["targets", state, top, steps, own], fit);
      group.forEach(([site], i) => changes.row(site).set(found.row(i)));
      work.report(round, open.indexOf(group.at(-1)!) + 1, open.length);
    }
    const wanted = changes.pick(stems.map(({ site }) => site)),
      moves = stems.map((_, i) => wanted.row(i).some((x) => x !== 0));
    let targets: Dense | undefined;
    for (const [i, editor] of editors.entries()) {
      const found = await reader.read(editor.layer, top);
      targets ??= found.states.plus(wanted);
      editor.write(
        keys[i] = found.keys,
        targets.plus(found.states, -1).map((x, row) => moves[row] ? x / (editors.length - i) : 0),
      );
    }
  }
  editors.forEach((editor, i) => editor.protect(keys[i]));
}
