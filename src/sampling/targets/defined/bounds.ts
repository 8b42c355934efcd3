/** A log chart for a coordinate with one bound, and a logit chart for one with two. */
import { type Chart, type Energies, guarded, type Target } from "../target.ts";

/** An infinite bound is none. */
export type Interval = readonly [lower: number, upper: number];

/** The user's coordinates and their derivatives, with the log Jacobian. A point that rounds onto a bound is NaN. */
function mapped(bounds: Interval[], points: Float64Array) {
  const size = bounds.length, user = points.slice();
  const rates = new Float64Array(points.length).fill(1),
    gradients = new Float64Array(points.length);
  const energies = new Float64Array(points.length / size), lost: number[] = [];
  bounds.forEach(([lower, upper], column) => {
    if (lower === -Infinity && upper === Infinity) return;
    const width = upper - lower, logWidth = Math.log(width), sign = lower > -Infinity ? 1 : -1;
    for (let row = 0, i = column; i < points.length; row++, i += size) {
      const u = points[i];
      if (width === Infinity) {
        rates[i] = Math.exp(sign * u);
        user[i] = sign > 0 ? lower + rates[i] : upper - rates[i];
        energies[row] += sign * u;
        gradients[i] = sign;
      } else {
        const small = Math.exp(-Math.abs(u)), share = small / (1 + small);
        user[i] = u < 0 ? lower + width * share : upper - width * share;
        rates[i] = width * share * (1 - share);
        energies[row] += logWidth - Math.abs(u) - 2 * Math.log1p(small);
        gradients[i] = Math.sign(u) * (2 * share - 1);
      }
      if (!(user[i] > lower && user[i] < upper)) lost.push(row);
    }
  });
  return { user, rates, lost, logJacobians: { energies, gradients } };
}

function unbounded(x: number, [lower, upper]: Interval): number {
  if (!(x > lower && x < upper)) return NaN;
  if (lower === -Infinity) return upper === Infinity ? x : -Math.log(upper - x);
  return Math.log(x - lower) - (upper === Infinity ? 0 : Math.log(upper - x));
}

/** The parts of a target that follow from the user's energy, which may be anything outside the bounds. */
export function withinBounds(
  bounds: Interval[],
  userEnergy: (points: Float64Array) => Energies,
): Pick<Target, "size" | "evaluate" | "unguarded" | "chart"> {
  const size = bounds.length, isBounded = bounds.flat().some(Number.isFinite);
  const energy = !isBounded ? userEnergy : (points: Float64Array) => {
    const { user, rates, lost, logJacobians } = mapped(bounds, points);
    const { energies, gradients } = userEnergy(user);
    for (let row = 0; row < energies.length; row++) energies[row] -= logJacobians.energies[row];
    for (let i = 0; i < gradients.length; i++) {
      gradients[i] = gradients[i] * rates[i] - logJacobians.gradients[i];
    }
    for (const row of lost) energies[row] = Infinity;
    return { energies, gradients };
  };
  const chart: Chart = {
    size,
    toUser: (points) => mapped(bounds, points).user,
    fromUser: (points) => points.map((x, i) => unbounded(x, bounds[i % size])),
    logJacobians: (points) => mapped(bounds, points).logJacobians,
    evaluate(points) {
      const found = userEnergy(points);
      points.forEach((x, i) => {
        const [lower, upper] = bounds[i % size];
        if (!(x >= lower && x <= upper)) found.energies[Math.floor(i / size)] = Infinity;
      });
      return guarded(found, size);
    },
  };
  return {
    size,
    evaluate: (points) => guarded(energy(points), size),
    unguarded: (points) => energy(points).energies,
    chart: isBounded ? chart : undefined,
  };
}
