/** What turns standard normal noise into weighted draws from a target. */
import { type Frame, fromFrame, seenFrom } from "./frame.ts";
import { noiseLogDensity, type Target } from "./targets/target.ts";

export interface Transported {
  samples: Float64Array;
  /** Minus the energy, minus the log density of the draw. */
  logWeights: Float64Array;
  /** Of the log weights in the noise, where they were asked for. */
  gradients?: Float64Array;
  /** Where the noise is not normal after all: the log of its density over the normal's, and that log's gradient. */
  tilts?: Float64Array;
  tiltGradients?: Float64Array;
}

export type Transport = (noise: Float64Array, gradients?: boolean) => Transported;

/** No network: the noise is only placed in the frame. */
export function normalTransport(target: Target, frame: Frame): Transport {
  const { evaluate } = seenFrom(frame, target);
  return (noise) => {
    const { energies, gradients } = evaluate(noise);
    for (let row = 0; row < energies.length; row++) {
      const logWeight = -energies[row] - noiseLogDensity(target, noise, row);
      energies[row] = Number.isNaN(logWeight) ? -Infinity : logWeight;
    }
    for (let i = 0; i < noise.length; i++) gradients[i] = noise[i] - gradients[i];
    return { samples: fromFrame(frame, noise), logWeights: energies, gradients };
  };
}
