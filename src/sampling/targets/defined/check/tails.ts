/**
 * Follows one coordinate outwards, and estimates its marginal density as the density times the other
 * coordinates' widths. The widths matter: down a funnel's neck the energy falls, but so does the mass.
 */
import { InputError } from "../../../../input_error.ts";
import { descend, type Spot } from "../descend.ts";
import type { Measured, Probe } from "./probe.ts";

const STRIDE = 4, FARTHEST = 1e15;
/** A tail with a log mass this far below the peak's is of no consequence. */
const NEGLIGIBLE = 25;
/** Enough for widths within 0.01%. */
const HALVINGS = 21;
/** The share of the mass that may be lost to rounding at a bound. */
const MOST_LOST = 1e-3;
/** No double is further than this from a bound, as a logarithm. */
const LOG_RANGE = 750;

export interface Ray {
  origin: Measured;
  coordinate: number;
  sign: number;
  /** The other coordinates go to their least energy at each step, and so follow any ridge. */
  relaxed: boolean;
}

function settled(probe: Probe, { origin, coordinate, relaxed }: Ray, point: Float64Array): Spot {
  if (!relaxed) return probe.spot(point);
  const scales = origin.widths.map((width) => Math.min(width, 1e6)).with(coordinate, 0);
  return descend(probe.evaluate, point, scales, 40);
}

/** The steps, as far as the energy stays low. `ended` unless it rose, or met a wall. */
function walk(probe: Probe, ray: Ray): { path: Spot[]; ended: boolean } {
  const { origin, coordinate: j, sign } = ray, from = origin.point[j], path: Spot[] = [];
  const room = sign * ((sign > 0 ? probe.highs : probe.lows)[j] - from);
  const first = 4 * Math.min(origin.widths[j], 1),
    last = Math.min(room, FARTHEST + 1e3 * Math.abs(from));
  for (let t = 0, here: Spot = origin; t < last && room > 8;) {
    const next = Math.min(last, t ? STRIDE * t : first), stretch = t ? next / t : 1;
    const to = next === room ? (sign > 0 ? probe.highs : probe.lows)[j] : from + sign * next;
    const ahead = here.point.map((x, i) => origin.point[i] + stretch * (x - origin.point[i]));
    const [straight, level] = [ahead, here.point].map((point) => point.with(j, to));
    const turns = ray.relaxed && probe.spot(level).energy < probe.spot(straight).energy;
    here = settled(probe, ray, turns ? level : straight);
    t = next;
    const allowed = NEGLIGIBLE + 15 + probe.size * Math.log(t / first);
    if (!(here.energy < origin.energy + allowed)) return { path, ended: false };
    path.push(here);
  }
  return { path, ended: true };
}

function refuse(probe: Probe, { origin, coordinate: j, sign }: Ray, far: Spot): never {
  const { point } = far, travel = Math.abs(point[j] - origin.point[j]);
  const others = [...point.keys()].filter((i) =>
    i !== j && Math.abs(point[i] - origin.point[i]) > Math.max(1e-3 * travel, 10 * origin.widths[i])
  );
  const together = others.length === 0
    ? ""
    : `, with ${others.slice(0, 4).map((i) => probe.name(i)).join(" and ")} following`;
  const user = probe.toUser(point.with(j, sign * Infinity))[j];
  const trend = far.energy < origin.energy - NEGLIGIBLE
    ? "grows"
    : "falls too slowly, or not at all,";
  if (probe.target.particles) {
    throw new InputError(
      `The density seems not to be normalizable: it ${trend} as a particle leaves the others, as at ` +
        `${probe.describe(point, j)}. Give a \`trap\`, or a potential that rises with r.`,
    );
  }
  const [how, remedy] = Number.isFinite(user)
    ? [
      `it has a pole of infinite mass as ${probe.name(j)} nears its bound of ${user}`,
      "a proper prior",
    ]
    : [
      `it ${trend} as ${probe.name(j)} goes to ${user}`,
      "`bounds` or a proper prior, or check the sign",
    ];
  throw new InputError(
    `The density seems not to be normalizable: ${how}${together}, as at ` +
      `${probe.describe(point, j, ...others)}. Give ${probe.name(j)} ${remedy}.`,
  );
}

/** Along a logarithm, how much further a point can go before its variable rounds onto a bound. */
function roomLeft(
  { target: { chart } }: Probe,
  { coordinate: j, sign }: Ray,
  from: Float64Array,
): number {
  let room = 0;
  for (let step = LOG_RANGE / 2; step > 0.1; step /= 2) {
    const point = from.with(j, from[j] + sign * (room + step));
    if (Number.isFinite(chart!.fromUser(chart!.toUser(point))[j])) room += step;
  }
  return room;
}

function refuseLoss(probe: Probe, { origin, coordinate: j, sign }: Ray): never {
  const name = probe.name(j), bound = probe.toUser(origin.point.with(j, sign * Infinity))[j];
  throw new InputError(
    `Over ${
      100 * MOST_LOST
    }% of the mass seems to be where double precision cannot tell ${name} from ${bound}, ` +
      `so samples and Z would lack it. Give ${name} a less extreme prior, or make its log or logit the variable.`,
  );
}

function travelTo({ origin, coordinate: j }: Ray, { point }: Spot): number {
  return Math.abs(point[j] - origin.point[j]);
}

/** The log of the marginal density of the ray's coordinate. */
function marginal({ coordinate }: Ray, { mass, widths }: Measured): number {
  return mass - Math.log(widths[coordinate]);
}

function exactMarginal(probe: Probe, ray: Ray, spot: Spot): number {
  return marginal(ray, probe.measure(spot, HALVINGS));
}

/** Takes steps off the end of the path, up to and including the last whose widths can be trusted. */
function popMeasurable(probe: Probe, ray: Ray, path: Spot[]): Measured | undefined {
  while (path.length > 0) {
    const spot = probe.measure(path.pop()!);
    // A width that grows with the travel can pass the widest that is measured, and would seem to stop.
    const isClipped = travelTo(ray, spot) > FARTHEST / STRIDE ** 3 &&
      spot.widths.some((width, i) => i !== ray.coordinate && width > FARTHEST / 2);
    if (spot.unresolved < 0 && !isClipped) return spot;
  }
}

/** The coordinate is a logarithm, in which any proper power falls in a straight line. */
function checkLogTail(probe: Probe, ray: Ray, far: Measured, best: Measured): void {
  const { origin, coordinate: j, sign } = ray;
  const atBound = far.point[j] === (sign > 0 ? probe.highs : probe.lows)[j];
  // One stride can go from the bulk to where a funnel is lost in rounding, and the bulk's slope says nothing.
  const inNeck = far.widths.some((width, i) => i !== j && width < 1e-3 * origin.widths[i]);
  if (ray.relaxed && !atBound && !inNeck && Number.isFinite(probe.highs[j])) return;
  const back = travelTo(ray, far) / 4, point = far.point.with(j, far.point[j] - sign * back);
  const before = [probe.spot(point), settled(probe, ray, point)].filter((x) => x.energy < Infinity);
  if (before.length === 0) return;
  const [height, ...earlier] = [far, ...before].map((spot) => exactMarginal(probe, ray, spot));
  const slope = (Math.max(...earlier) - height) / back;
  if (slope < 2e-4) refuse(probe, ray, far);
  // Short of the bound, or along a ridge, the slope is too rough to extend.
  if (ray.relaxed || !atBound) return;
  const lost = height - slope * roomLeft(probe, ray, far.point) - Math.log(slope);
  if (lost > best.mass + Math.log(MOST_LOST)) refuseLoss(probe, ray);
}

/** `best` is the mode that a tail's mass is compared with. */
export function checkTail(probe: Probe, ray: Ray, best: Measured): void {
  const { path, ended } = walk(probe, ray);
  if (path.length === 0) return;
  // Rounding roughens a long ridge until its energy seems to rise, which is no end to it.
  const isRough = () => ray.relaxed && probe.measure(path.at(-1)!).unresolved >= 0;
  if (!ended && !(path.length > 8 && isRough())) return;
  const far = popMeasurable(probe, ray, path);
  if (!far) return;
  const travel = travelTo(ray, far), peak = Math.min(best.mass, -best.energy);
  if (travel < 8 || marginal(ray, far) + Math.log(travel) < peak - NEGLIGIBLE) return;

  const isLong = path.length > 8 && !Number.isFinite(probe.highs[ray.coordinate]) && travel > 1e4;
  if (!isLong) return checkLogTail(probe, ray, far, best);
  // The mass of each octave must shrink.
  const octave = (spot: Spot) => exactMarginal(probe, ray, spot) + Math.log(travelTo(ray, spot));
  if (octave(far) > Math.max(...path.slice(-4, -2).map(octave)) - 0.02) refuse(probe, ray, far);
}
