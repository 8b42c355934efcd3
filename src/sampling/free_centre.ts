/**
 * Particles for a network that cannot keep them centred. The centre is set free, and the target is
 * multiplied by a standard normal on it, which leaves Z as it was. Sequential Boltzmann Generators
 * print this correction with a sign that gives the weights an infinite mean.
 */
import type { Random } from "../numeric/random.ts";
import type { Points } from "./family.ts";
import { type Frame, seenFrom } from "./frame.ts";
import { centre, type Space, type Target } from "./targets/target.ts";

/** The centre's share of each point's energy. `gradients` gets that share's gradient added. */
function centreEnergies(space: Space, points: Float64Array, gradients?: Float64Array) {
  const { size, particles } = space, centred = centre(space, points.slice());
  const energies = new Float64Array(points.length / size);
  energies.fill(size / particles! * Math.log(2 * Math.PI) / 2);
  for (let at = 0; at < points.length; at++) {
    const offset = points[at] - centred[at];
    energies[Math.floor(at / size)] += offset * offset / 2;
    if (gradients) gradients[at] += offset;
  }
  return energies;
}

/** The energy in the frame, on all of its coordinates. */
export function freed(frame: Frame, target: Target): Target["evaluate"] {
  const { evaluate } = seenFrom(frame, target);
  if (!target.particles) return evaluate;
  return (points) => {
    const { energies, gradients } = evaluate(centre(target, points.slice()));
    centreEnergies(target, points, gradients).forEach((energy, row) => energies[row] += energy);
    return { energies, gradients };
  };
}

/** The same draws, with the energies that they have once they are centred. */
export function recentred<Own extends Points>(space: Space, draws: Own): Own {
  if (!space.particles) return draws;
  const shares = centreEnergies(space, draws.points);
  return { ...draws, energies: draws.energies.map((energy, row) => energy - shares[row]) };
}

/** Gives centred points a random centre. */
export function uncentred(space: Space, points: Float64Array, random: Random): Float64Array {
  if (!space.particles) return points;
  const noise = random.fillNormal(new Float64Array(points.length));
  const centred = centre(space, noise.slice());
  return points.map((x, at) => x + noise[at] - centred[at]);
}
