/**
 * Fits the change of state that makes the frozen upper layers give each new answer (Meng et al.,
 * MEMIT). Tokens before a site never change, so their keys and values are computed once.
 */
import { Predictions } from "../../learning/device/predictions.ts";
import { Tape } from "../../learning/device/tape.ts";
import { Dense } from "../../numeric/algebra.ts";
import { dot } from "../../numeric/linear_algebra.ts";
import { range } from "../../numeric/numbers.ts";
import { pack } from "../model/batch.ts";
import type { Transformer } from "../model/transformer.ts";
import type { Context, Site } from "./sites.ts";

const DRIFT_WEIGHT = 0.25, MOST_WATCHED = 3;
/** A site is done once the mean loss of its whole answers is under this. Going on only harms neighbours. */
const GOOD_LOSS = 0.2;
/** In norms of the state: a step's length, and the bound on the change, which widens each step. */
const RATE = 0.2, FIRST_BOUND = 0.5, BOUND_GROWTH = 0.1;
const MEAN_MEMORY = 0.8, SQUARE_MEMORY = 0.99;

export interface Targets {
  /** A row for each site. */
  changes: Dense;
  /** The answers' mean loss under each change. */
  losses: number[];
}

function inputsOf({ tokens, answerAt }: Context): number[] {
  return answerAt === undefined ? tokens : tokens.slice(0, -1);
}

/** The positions whose predictions should not drift: a neutral context's, and a prompt's own. */
function watchedIn({ tokens, at, answerAt, prefixed }: Context): number[] {
  return prefixed
    ? []
    : range(at, answerAt === undefined ? tokens.length : answerAt - 1).slice(0, MOST_WATCHED);
}

/** The rows that a site adds to each step. */
export function rowsOf({ contexts }: Site): number {
  return contexts.reduce((sum, context) => sum + inputsOf(context).length - context.at, 0);
}

/** Adam on one change, which is kept inside a ball. */
class Climber {
  readonly #mean: Float64Array;
  readonly #square: Float64Array;

  constructor(readonly change: Float64Array, readonly scale: number) {
    [this.#mean, this.#square] = [change.slice(), change.slice()];
  }

  step(gradient: Float32Array, count: number): void {
    const { change } = this,
      mean = this.#mean,
      square = this.#square,
      rate = RATE * this.scale / Math.sqrt(change.length);
    const [meanShare, squareShare] = [MEAN_MEMORY, SQUARE_MEMORY].map((memory) =>
      (1 - memory) / (1 - memory ** count)
    );
    gradient.forEach((slope, i) => {
      mean[i] += meanShare * (slope - mean[i]);
      square[i] += squareShare * (slope * slope - square[i]);
      change[i] -= rate * mean[i] / (Math.sqrt(square[i]) + 1e-20);
    });
    const shrink = Math.min(
      1,
      (FIRST_BOUND + BOUND_GROWTH * count) * this.scale / Math.sqrt(dot(change, change)),
    );
    change.forEach((x, i) => change[i] = shrink * x);
  }
}

/** The change is to the output of `layer`. */
export async function fitTargets(
  model: Transformer,
  sites: Site[],
  layer: number,
  steps: number,
): Promise<Targets> {
  const { device, architecture } = model, { width } = architecture, upper = { from: layer + 1 };
  const contexts = sites.flatMap(({ contexts }, site) =>
    contexts.map((context) => ({ ...context, inputs: inputsOf(context), site }))
  );
  using kept = new Tape(device);
  const whole = pack(kept, architecture, contexts.map(({ inputs }) => ({ tokens: inputs }))),
    cache = model.newCache(kept, whole);
  const states = await model.run(kept, whole, { to: layer + 1 }),
    top = await model.run(kept, whole, { ...upper, cache }, states);
  const ends = contexts.map(({ inputs }, i) => whole.starts[i] + inputs.length - 1);
  const watched = contexts.flatMap((context, i) =>
    watchedIn(context).map((at, _, all) => ({ context: i, at, weight: DRIFT_WEIGHT / all.length }))
  );
  const unchanged = watched.length > 0 &&
    kept.softmax(
      model.logits(kept, top, watched.map(({ context, at }) => whole.starts[context] + at)),
    );

  const own = Dense.from(
    await kept.read(kept.takeRows(states, contexts.map(({ at }, i) => whole.starts[i] + at))),
    width,
  );
  const changes = new Dense(sites.length, width),
    losses = sites.map(() => Infinity),
    open = new Set(sites.keys());
  const climbers = sites.map((_, site) => {
    const state = own.row(contexts.findIndex((context) => context.site === site));
    return new Climber(changes.row(site), Math.sqrt(dot(state, state)));
  });

  for (let step = 0;; step++) {
    const live = range(0, contexts.length).filter((i) => open.has(contexts[i].site));
    using tape = new Tape(device);
    const batch = pack(
      tape,
      architecture,
      contexts.map(({ inputs, at, site }) => (
        {
          tokens: open.has(site) ? inputs.slice(at) : [],
          cached: at,
          room: inputs.length,
        }
      )),
    );
    const change = tape.constant(new Float32Array(changes.data), width);
    change.learns = step < steps;
    const start = tape.takeRows(
      states,
      live.flatMap((i) => range(whole.starts[i] + contexts[i].at, ends[i] + 1)),
    );
    const moved = tape.placeRows(
      start,
      tape.takeRows(change, live.map((i) => contexts[i].site)),
      live.map((i) => batch.starts[i]),
      true,
    );
    const result = await model.run(tape, batch, { ...upper, cache }, moved);

    const asked = live.flatMap((i) => {
      const { tokens, at, answerAt = tokens.length, site } = contexts[i];
      const weight = 1 / sites[site].contexts.filter((each) => each.answerAt).length;
      return range(answerAt, tokens.length).map((next) => ({
        row: batch.starts[i] + next - 1 - at,
        target: tokens[next],
        site,
        weight,
      }));
    });
    const predictions = new Predictions(
      tape,
      model.logits(tape, result, asked.map(({ row }) => row)),
    );
    const targets = asked.map(({ target }) => target),
      { logProbabilities } = await predictions.score(targets);
    for (const { site } of asked) losses[site] = 0;
    asked.forEach(({ site, weight }, i) => losses[site] -= weight * logProbabilities[i]);
    for (const site of open) {
      if (!(losses[site] > GOOD_LOSS)) open.delete(site);
    }
    if (step === steps || open.size === 0) break;

    predictions.pullTo(targets, asked.map(({ weight }) => weight));
    const held = range(0, watched.length).filter((i) => live.includes(watched[i].context));
    if (unchanged && held.length > 0) {
      const rows = held.map((i) => watched[i]).map(({ context, at }) =>
        batch.starts[context] + at - contexts[context].at
      );
      new Predictions(tape, model.logits(tape, result, rows)).holdTo(
        tape.takeRows(unchanged, held).value,
        held.map((i) => watched[i].weight),
      );
    }
    tape.backward();
    const gradient = await device.read(change.bar!);
    device.free(change.bar!);
    for (const site of open) {
      climbers[site].step(gradient.subarray(site * width, (site + 1) * width), step + 1);
    }
  }
  return { changes, losses };
}
