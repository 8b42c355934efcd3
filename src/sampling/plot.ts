/** Draws over the contours of their energy, as SVG. */
// @ts-types="@types/d3-contour"
import { contours } from "d3-contour";
import { escapeXml } from "../formats/escape.ts";
import { InputError } from "../input_error.ts";
import { quantile } from "../numeric/numbers.ts";
import type { SampleReply } from "./samples.ts";
import type { Target } from "./targets/target.ts";
import { round } from "./weights/diagnostics.ts";

const SIDE = 560, LEFT = 56, TOP = 60, WIDTH = LEFT + SIDE + 24, HEIGHT = TOP + SIDE + 68;
const GRID = 200, MOST_POINTS = 4000;
/** Each contour holds this share of the draws that have some weight. */
const LEVELS = [0.999, 0.98, 0.9, 0.7, 0.4];

interface Scale {
  low: number;
  high: number;
}

/** It leaves out the far ends of a heavy tail. */
function scaleOf(values: Float64Array): Scale {
  const sorted = values.toSorted(), low = quantile(sorted, 0.01), high = quantile(sorted, 0.99);
  const margin = (high - low) / 6 || 1;
  return { low: low - margin, high: high + margin };
}

function ticksOf({ low, high }: Scale): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power *
    [5, 2, 1].find((factor) => factor * power <= (high - low) / 4 || factor === 1)!;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

const share = ({ low, high }: Scale, value: number) => (value - low) / (high - low);

/** The energy as two coordinates vary, with the rest as they are in `anchor`. */
function sliceOf({ evaluate }: Target, anchor: Float64Array, [across, up]: number[]) {
  return (xs: Float64Array, ys: Float64Array): Float64Array => {
    const points = new Float64Array(xs.length * anchor.length);
    xs.forEach((x, i) => {
      points.set(anchor, i * anchor.length);
      points[i * anchor.length + across] = x;
      points[i * anchor.length + up] = ys[i];
    });
    return evaluate(points).energies.map((energy) => energy < 1e30 ? energy : 1e30);
  };
}

function contourPaths(slice: ReturnType<typeof sliceOf>, [x, y]: Scale[], energies: Float64Array) {
  const cells = new Float64Array(GRID * GRID),
    place = ({ low, high }: Scale, cell: number) => low + (high - low) * (cell + 0.5) / GRID;
  const depths = slice(
    cells.map((_, i) => place(x, i % GRID)),
    cells.map((_, i) => place(y, GRID - 1 - Math.floor(i / GRID))),
  ).map((energy) => -energy);
  const sorted = energies.toSorted(), thresholds = LEVELS.map((level) => -quantile(sorted, level));
  return contours().size([GRID, GRID]).thresholds(thresholds)([...depths]).map(
    ({ coordinates }) => {
      const rings = coordinates.flat().map((ring) =>
        `M${ring.map((corner) => corner.map((at) => (at * SIDE / GRID).toFixed(1))).join(" ")}Z`
      );
      return `<path d="${rings.join("")}"/>`;
    },
  );
}

export function checkAxes({ name, size }: Target, axes: number[]): void {
  if (axes[0] !== axes[1] && Math.max(...axes) <= size) return;
  throw new InputError(`\`axes\` must be two different coordinates of ${name}, from 1 to ${size}.`);
}

/** `axes` count from 1. A dot's area is its weight, and a cross has none. */
export function plot(title: string, target: Target, reply: SampleReply, axes: number[]): string {
  const { size } = target, { diagnostics, steps } = reply, columns = axes.map((axis) => axis - 1);
  const [count] = reply.samples.shape, all = reply.samples.data;
  const rows = Array.from(
    { length: Math.min(count, MOST_POINTS) },
    (_, row) => all.subarray(row * size, (row + 1) * size),
  )
    .map((point, row) => ({
      point,
      weight: Math.exp(reply.logWeights.data[row] - diagnostics.logZ),
    }))
    .filter(({ point }) => point.every(Number.isFinite));
  if (rows.length === 0) throw new InputError("No draw is finite, so there is nothing to plot.");
  const [xs, ys] = columns.map((column) => Float64Array.from(rows, ({ point }) => point[column]));
  const scales = [scaleOf(xs), scaleOf(ys)],
    { energies } = target.evaluate(Float64Array.from(rows.flatMap(({ point }) => [...point])));
  const slice = sliceOf(
    target,
    rows[Math.max(0, energies.indexOf(energies.toSorted()[0]))].point,
    columns,
  );
  const toX = (x: number) => (SIDE * share(scales[0], x)).toFixed(1);
  const toY = (y: number) => (SIDE * (1 - share(scales[1], y))).toFixed(1);
  const marks = rows.map(({ weight }, i) =>
    weight > 0
      ? `<circle cx="${toX(xs[i])}" cy="${toY(ys[i])}" r="${
        Math.min(8, 0.3 + Math.sqrt(weight)).toFixed(1)
      }"/>`
      : `<path d="M${toX(xs[i])},${toY(ys[i])}m-2,-2l4,4m0,-4l-4,4" stroke="#b42318"/>`
  );
  // Strays between the modes would set the outer contours far too high.
  const slight = quantile(Float64Array.from(rows, ({ weight }) => weight || 0).sort(), 0.75) / 4;
  const summary = `${steps} step${steps > 1 ? "s" : ""}, ${rows.length} of ${count} draws. ` +
    `ESS ${round(100 * diagnostics.essFraction)}%, log Z ${diagnostics.logZ.toFixed(4)} ± ${
      round(diagnostics.logZStandardError)
    }, ${diagnostics.reliable ? "reliable" : "NOT reliable"}.`;
  const nameOf = (axis: number) => escapeXml(target.names?.[axis - 1] ?? `x${axis}`);
  const caption = size > 2
    ? "Contours: the energy with the other coordinates as in the lowest draw."
    : "";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<title>${escapeXml(title)}</title><rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    `<g transform="translate(${LEFT} ${TOP})" fill="#344054">`,
    `<text y="-32" font-size="17" font-weight="bold">${escapeXml(title)}</text>`,
    `<text y="-12"${diagnostics.reliable ? "" : ' fill="#b42318"'}>${summary}</text>`,
    `<svg width="${SIDE}" height="${SIDE}">`,
    `<g fill="#f79009" fill-opacity="0.12" fill-rule="evenodd" stroke="#dc6803" stroke-width="0.5">`,
    ...contourPaths(slice, scales, slice(xs, ys).filter((_, i) => !(rows[i].weight < slight))),
    `</g><g fill="#1849a9" fill-opacity="0.55">`,
    ...marks,
    `</g></svg><rect width="${SIDE}" height="${SIDE}" fill="none" stroke="#98a2b3"/>`,
    ...ticksOf(scales[0]).map((x) =>
      `<text x="${toX(x)}" y="${SIDE + 18}" text-anchor="middle">${round(x, 6)}</text>`
    ),
    ...ticksOf(scales[1]).map((y) =>
      `<text x="-8" y="${toY(y)}" dy="4" text-anchor="end">${round(y, 6)}</text>`
    ),
    `<text x="${SIDE / 2}" y="${SIDE + 38}" text-anchor="middle">${nameOf(axes[0])}</text>`,
    `<text x="${-SIDE / 2}" y="-42" transform="rotate(-90)" text-anchor="middle">${
      nameOf(axes[1])
    }</text>`,
    `<text y="${SIDE + 58}" font-size="11">${caption}</text></g></svg>\n`,
  ].join("\n");
}
