/** A flow's own draws while it trains, in its frame, and how they are moved towards the target. */
import type { Random } from "../../../numeric/random.ts";
import { pickRows } from "../../../numeric/tensor.ts";
import { moveAndTune, populate } from "../../anneal.ts";
import type { Points, Weighted } from "../../family.ts";
import { type Frame, seenFrom, toFrame } from "../../frame.ts";
import { drawNoise, type Target } from "../../targets/target.ts";
import type { Student } from "../../training/replay/mod.ts";
import { normalTransport } from "../../transport.ts";
import { summarize, systematicResample, temperedToKeep } from "../../weights/resample.ts";
import { forEachBlock } from "../flow.ts";
import { flowTransport } from "../flow_transport.ts";
import { BLOCK } from "../kernel.ts";
import type { Learner } from "./learner.ts";
import { noiseBehind } from "./tuning.ts";

const STEPS = 8, KEPT = 0.2;
/** The surprise at a point that the flow cannot be traced back from. */
const LOST = 10;

export class OwnDraws implements Student {
  /** By the last draws. */
  readonly logZ = Float64Array.of(0);

  constructor(readonly learner: Learner, readonly target: Target, readonly frame: Frame) {}

  draw(count: number, random: Random): Weighted {
    const { target, frame } = this;
    const { samples, energies, logWeights } = this.#transport()(drawNoise(target, count, random));
    this.logZ[0] = summarize(logWeights).logMean;
    if (this.logZ[0] === -Infinity) throw new Error("Training diverged: no draw has any weight.");
    const { logVolume } = seenFrom(frame, target);
    return {
      points: toFrame(frame, samples),
      energies: energies.map((energy) => energy - logVolume),
      logWeights,
    };
  }

  /** By weights that are tempered to keep a fifth of them. */
  resampled({ points, logWeights }: Weighted, random: Random): Float64Array {
    const picks = systematicResample(temperedToKeep(logWeights, KEPT), logWeights.length, random);
    return pickRows(points, this.target.size, picks);
  }

  improved(points: Float64Array, moves: number, random: Random): Float64Array {
    const local = normalTransport(this.target, this.frame), population = populate(local, points);
    moveAndTune(this.target, local, population, { power: 1, step: 0.01 }, { moves }, random);
    return population.noise;
  }

  surprises({ points, energies }: Points): Float64Array {
    const { kernel } = this.learner, steps = this.learner.loadSteps(STEPS);
    const transport = this.#transport(steps), surprises = new Float64Array(energies.length);
    forEachBlock(points, this.target.size, (block, first, count) => {
      const lost = new Uint8Array(BLOCK);
      const { absoluteLogWeights } = transport(noiseBehind(kernel, steps, block, lost));
      for (let row = 0; row < count; row++) {
        surprises[first + row] = lost[row] ? LOST : absoluteLogWeights[row] - this.logZ[0];
      }
    });
    return surprises;
  }

  #transport(steps = this.learner.loadSteps(STEPS)) {
    return flowTransport(this.target, this.frame, this.learner.kernel, steps);
  }
}
