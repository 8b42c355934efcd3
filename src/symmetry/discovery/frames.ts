/**
 * A finite group of rotations permutes some set of directions, so a function applied along each
 * direction commutes with it. Products of a few vectors cannot do that job: to them a hexagon's
 * group looks like the circle's.
 */
import { dot, type Rows, tabulate, times } from "../../numeric/linear_algebra.ts";
import type { Group } from "../linear/group.ts";

const MOST_DIRECTIONS = 64, SAME = 1e-6;

const among = (directions: Rows, vector: number[]) =>
  directions.some((own) => own.every((x, i) => Math.abs(x - vector[i]) < SAME));
const axesOf = (size: number) => tabulate(size, size, (i, j) => +(i === j));

function mayBeFinite({ discrete, infinitesimal }: Group): boolean {
  return infinitesimal.length === 0 &&
    discrete.every((matrix) =>
      matrix.every((row, i) =>
        matrix.every((other, j) => Math.abs(dot(row, other) - +(i === j)) < SAME)
      )
    );
}

export function permutesCoordinates(group: Group): boolean {
  return mayBeFinite(group) &&
    group.discrete.every((matrix) => matrix.every((row) => row.every((x) => x === 0 || x === 1)));
}

export function permutesFrame(group: Group, frame: Rows): boolean {
  return mayBeFinite(group) &&
    group.discrete.every((matrix) => frame.every((own) => among(frame, times(matrix, own))));
}

function orbitOf({ discrete }: Group, start: number[]): Rows | undefined {
  const orbit = [start];
  for (const direction of orbit) {
    for (const matrix of discrete) {
      const image = times(matrix, direction);
      if (!among(orbit, image) && orbit.push(image) > MOST_DIRECTIONS) return undefined;
    }
  }
  return orbit;
}

/** As few orbits of the axes as reach every coordinate, since spare ones would add symmetries. */
function frameOf(group: Group): Rows | undefined {
  if (!mayBeFinite(group) || permutesCoordinates(group)) return undefined;
  const frame: Rows = [], axes = axesOf(group.size);
  const orbits = axes.map((axis) => orbitOf(group, axis)).filter((orbit) => orbit !== undefined);
  for (const orbit of orbits.sort((a, b) => a.length - b.length)) {
    if (frame.every((own) => Math.abs(dot(own, orbit[0])) < SAME)) frame.push(...orbit);
  }
  return frame.length > 0 && frame.length <= MOST_DIRECTIONS ? frame : undefined;
}

/** The different frames of those groups that are finite, and do more than permute coordinates. */
export function framesOf(groups: Group[]): Rows[] {
  const frames: Rows[] = [];
  for (const frame of groups.map(frameOf).filter((own) => own !== undefined)) {
    const same = (other: Rows) =>
      other.length === frame.length && frame.every((own) => among(other, own));
    if (!frames.some(same)) frames.push(frame);
  }
  return frames;
}
