/** What turns standard normal noise into weighted draws from a target. */
import { degreesOfFreedom, noiseLogDensity, type Target } from "./targets/target.ts";

export interface Transported {
  samples: Float64Array;
  /** Minus the energy, minus the log density of the draw. */
  logWeights: Float64Array;
  /** Of the log weights in the noise, where they were asked for. */
  gradients?: Float64Array;
}

export type Transport = (noise: Float64Array, gradients?: boolean) => Transported;

/** A shift and a scale for each coordinate. Particles have no shift, and one scale. */
export interface Frame {
  origin: Float64Array;
  scales: Float64Array;
}

export function roundFrame(size: number, scale: number): Frame {
  return { origin: new Float64Array(size), scales: new Float64Array(size).fill(scale) };
}

export function fromFrame({ origin, scales }: Frame, points: Float64Array): Float64Array {
  const placed = new Float64Array(points.length);
  for (let at = 0; at < points.length;) {
    for (let i = 0; i < scales.length; i++, at++) placed[at] = origin[i] + scales[i] * points[at];
  }
  return placed;
}

export function toFrame({ origin, scales }: Frame, points: Float64Array): Float64Array {
  return points.map((x, at) => (x - origin[at % scales.length]) / scales[at % scales.length]);
}

/** The target as it looks in a frame. Its energy is less by `logVolume`, so it has the same Z. */
export function seenFrom(frame: Frame, target: Target) {
  const { scales } = frame, { size } = target;
  const logVolume = degreesOfFreedom(target) / size *
    scales.reduce((sum, scale) => sum + Math.log(scale), 0);
  const evaluate: Target["evaluate"] = (points) => {
    const { energies, gradients } = target.evaluate(fromFrame(frame, points));
    for (let row = 0, at = 0; row < energies.length; row++) {
      energies[row] -= logVolume;
      for (let i = 0; i < size; i++) gradients[at++] *= scales[i];
    }
    return { energies, gradients };
  };
  return { evaluate, logVolume };
}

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
