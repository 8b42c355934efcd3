/** Scores some of a request's examples, on any thread. */
import { readSafetensors } from "../../formats/safetensors.ts";
import type { Warning } from "../../warning.ts";
import type { Blueprint } from "./card.ts";
import type { Inputs } from "./design.ts";
import { Workspace } from "../../learning/layers/workspace.ts";
import { noveltyOf } from "./novelty.ts";
import { equivarianceError, openScorer, type Scorer } from "./scorer.ts";

/** Past this many open models, all are dropped together with their workspace. */
const MOST_OPEN = 12;
/** Of a request's rows, or its files, these many are also scored after an element of the group. */
const PROBED_ROWS = 8, PROBED_FILES = 2;

export interface StoredScorer {
  id: string;
  /** layers.wasm */
  module: WebAssembly.Module;
  blueprint: Blueprint;
  weights: Uint8Array;
}

export interface ScoreChunk {
  model: StoredScorer;
  inputs: Inputs;
  pixels: number;
  embed: boolean;
  probe: boolean;
}

export interface ScoredChunk {
  /** The network's own, which have no ties where the decoded ones do. */
  raw: Float32Array;
  outputs: Float64Array;
  novelty: Float32Array;
  embeddings?: Float32Array;
  equivarianceError?: number;
  caveat?: Warning;
}

export class ChunkScorer {
  readonly #open = new Map<string, Scorer>();
  #workspace?: Workspace;

  open({ id, module, blueprint, weights }: StoredScorer): Scorer {
    if (!this.#open.has(id)) {
      if (this.#open.size >= MOST_OPEN || !this.#workspace) {
        this.#open.clear();
        this.#workspace = new Workspace(module);
      }
      this.#open.set(id, openScorer(this.#workspace, blueprint, readSafetensors(weights).tensors));
    }
    return this.#open.get(id)!;
  }

  async compute({ model, inputs, pixels, embed, probe }: ScoreChunk): Promise<ScoredChunk> {
    const scorer = this.open(model),
      { design, head, runner } = scorer,
      examples = await design.read(inputs, { pixels });
    const [raw, novelty, embeddings] = runner.collect(
      examples,
      (
        { outputs, features },
        layers,
      ) => [outputs, noveltyOf(layers, features), ...embed ? [features] : []],
    );
    for (let i = 0; i < novelty.length; i++) novelty[i] = Math.sqrt(novelty[i]);
    const probes = examples.slice(0, Array.isArray(inputs) ? PROBED_FILES : PROBED_ROWS);
    return {
      ...{ raw, outputs: head.decode(raw), novelty, embeddings },
      // A few outputs may all be near zero, so the divisor is at least their usual spread.
      equivarianceError: probe
        ? equivarianceError(scorer, probes.length > 1 ? probes : [probes[0], probes[0]], 1)
        : undefined,
      caveat: design.caveat && examples.map(design.caveat).find(Boolean),
    };
  }
}
