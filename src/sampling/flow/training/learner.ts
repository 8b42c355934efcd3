/** A network in training. Each node's weights are a shared part plus the node's own. */
import { type AdamState, adamUpdate, startAdam } from "../../../learning/adam.ts";
import { viewsOf } from "../../../learning/parameters.ts";
import type { Random } from "../../../numeric/random.ts";
import {
  type Architecture,
  type Blend,
  blendOf,
  equalSteps,
  inputCount,
  INSTANT_NODES,
  type Interval,
  NODES,
  shapesOf,
  TUNED_STEPS,
  weightCount,
} from "../architecture.ts";
import { addScaled, loadStep } from "../flow.ts";
import { FlowKernel, type Slot } from "../kernel.ts";
import type { Space } from "../../targets/target.ts";

/** The shared part comes after the nodes of both directions. */
const SHARED = 2 * NODES;

/** The last layer starts at zero, so every step starts as the identity. */
export function freshParts(space: Space, architecture: Architecture, random: Random): AdamState[] {
  const count = weightCount(space, architecture), { width, depth } = architecture;
  const parts = Array.from({ length: SHARED + 1 }, () => startAdam(new Float32Array(count)));
  const views = viewsOf(shapesOf(space, architecture), parts[SHARED].parameters);
  const inputs = inputCount(space), waves = views.get("layer1.weights")!.data;
  // Fine features in many dimensions would be noise.
  const highest = Math.max(1.5, 24 / inputs);
  for (let unit = 0; unit < width; unit++) {
    const frequency = random.logUniform(0.5, highest) / Math.sqrt(inputs);
    for (let i = 0; i < inputs; i++) waves[i * width + unit] = frequency * random.normal();
    views.get("layer1.biases")!.data[unit] = random.uniform(-Math.PI, Math.PI);
  }
  for (let layer = 2; layer <= depth; layer++) {
    views.get(`layer${layer}.weights`)!.data.set(random.normals(width ** 2, Math.sqrt(2 / width)));
  }
  return parts;
}

/** A factor on the learning rate, and AdamW's weight decay. */
interface Restraint {
  pace: number;
  decay: number;
}

export class Learner {
  readonly kernel: FlowKernel;
  /** Each part's count of updates, where a checkpoint can reach it. */
  readonly #counts: Float64Array;
  readonly #owns: Float32Array[];
  readonly #gradients: Float32Array[];
  readonly #credited = new Set<number>();
  readonly #blends = new Map<Slot, Blend>();

  constructor(
    module: WebAssembly.Module,
    readonly space: Space,
    architecture: Architecture,
    readonly parts: AdamState[],
  ) {
    this.kernel = new FlowKernel(module, space, architecture, Math.max(...TUNED_STEPS), "training");
    this.#counts = new Float64Array(parts.length);
    this.#owns = parts.map(({ parameters }) => parameters);
    this.#gradients = this.#owns.map(({ length }) => new Float32Array(length));
  }

  get state() {
    return [
      this.#counts,
      ...this.parts.flatMap((part) => [part.parameters, part.mean, part.meanSquare]),
    ];
  }

  /** Readies a slot for a step, with a gradient of zero. */
  load(index: number, interval: Interval): Slot {
    const slot = loadStep(this.kernel.slots[index], this.#owns, interval);
    addScaled(slot.weights, 1, this.#owns[SHARED]);
    slot.gradient.fill(0);
    this.#blends.set(slot, blendOf(interval));
    return slot;
  }

  loadSteps(count: number): Slot[] {
    return equalSteps(count).map((interval, k) => this.load(k, interval));
  }

  /**
   * Credits a slot's gradient to its nodes and the shared part. With `alone` it goes only to the
   * nodes of the shortest steps in its blend, so that no other tuned step count changes.
   */
  collect(slot: Slot, alone = false): void {
    const blend = this.#blends.get(slot)!,
      shortest = blend.filter(([node]) => node < INSTANT_NODES);
    const credits = alone ? (shortest.length ? shortest : blend) : [...blend, [SHARED, 1]];
    for (const [part, share] of credits) {
      addScaled(this.#gradients[part], share, slot.gradient);
      this.#credited.add(part);
    }
  }

  /** Updates the parts that were credited. A gradient that overflowed is dropped. */
  update(rate: number, restraints?: Record<"shared" | "nodes", Restraint>): void {
    for (const part of this.#credited) {
      const gradient = this.#gradients[part];
      let sum = 0;
      for (let i = 0; i < gradient.length; i++) sum += gradient[i];
      const { pace = 1, decay = 0 } = restraints?.[part === SHARED ? "shared" : "nodes"] ?? {};
      if (Number.isFinite(sum)) {
        adamUpdate({ ...this.parts[part], step: this.#counts[part]++ }, gradient, pace * rate);
      }
      if (decay) addScaled(this.#owns[part], -decay * rate, this.#owns[part]);
      gradient.fill(0);
    }
    this.#credited.clear();
  }

  /** Starts Adam afresh, for a new loss. */
  forgetMoments(): void {
    this.#counts.fill(0);
    for (const { mean, meanSquare } of this.parts) mean.fill(0), meanSquare.fill(0);
  }

  /** The whole weights of the forward nodes. */
  nodes(): Float32Array[] {
    const shared = this.#owns[SHARED];
    return this.#owns.slice(0, NODES).map((own) => own.map((weight, i) => weight + shared[i]));
  }
}
