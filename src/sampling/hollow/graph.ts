/** The nearest-neighbour graphs of a batch of points, and the links on which no message can come back to where it began. */
import type { Space } from "../targets/target.ts";

export interface Graph {
  /** Of each directed edge, as particles of the whole batch. */
  sources: Int32Array;
  targets: Int32Array;
  /** For each round, pairs of an edge i -> j and an edge k -> i whose message it takes. */
  links: Int32Array[];
}

/** Row i has a one for each particle that is among i's nearest, or has i among its own. */
function adjacency(point: Float64Array, particles: number, neighbours: number): Uint8Array {
  const axes = point.length / particles, joined = new Uint8Array(particles ** 2);
  const squares = new Float64Array(particles);
  for (let i = 0; i < particles; i++) {
    squares.fill(0);
    for (let j = 0; j < particles && neighbours < particles - 1; j++) {
      for (let a = 0; a < axes; a++) squares[j] += (point[i * axes + a] - point[j * axes + a]) ** 2;
    }
    const reach = neighbours < particles - 1 ? squares.toSorted()[neighbours] : 0;
    for (let j = 0; j < particles; j++) {
      if (j !== i && !(squares[j] > reach)) {
        joined[i * particles + j] = joined[j * particles + i] = 1;
      }
    }
  }
  return joined;
}

/** HollowFlow's algorithm 1. The state of edge i -> j never depends on particle j. */
export function graphOf(
  { size, particles = 1 }: Space,
  points: Float64Array,
  neighbours: number,
  rounds: number,
): Graph {
  const sources: number[] = [], targets: number[] = [], words = Math.ceil(particles / 32);
  const links = Array.from({ length: rounds }, (): number[] => []);
  for (let start = 0, base = 0; start < points.length; start += size, base += particles) {
    const joined = adjacency(points.subarray(start, start + size), particles, neighbours);
    // Edges come in the order of their targets.
    const first = sources.length, into = [first];
    for (let j = 0; j < particles; into[++j] = sources.length) {
      for (let i = 0; i < particles; i++) {
        if (joined[j * particles + i]) sources.push(base + i), targets.push(base + j);
      }
    }
    // The particles that each edge's message depends on, as bits. At first those are its two ends.
    let depends = new Int32Array((sources.length - first) * words);
    for (let edge = first; edge < sources.length; edge++) {
      for (const end of [sources[edge] - base, targets[edge] - base]) {
        depends[(edge - first) * words + (end >> 5)] |= 1 << end;
      }
    }
    for (const own of links) {
      const next = depends.slice();
      for (let edge = first; edge < sources.length; edge++) {
        const i = sources[edge] - base, j = targets[edge] - base, to = (edge - first) * words;
        for (let other = into[i]; other < into[i + 1]; other++) {
          const from = (other - first) * words;
          if (depends[from + (j >> 5)] >> j & 1) continue;
          own.push(edge, other);
          for (let word = 0; word < words; word++) next[to + word] |= depends[from + word];
        }
      }
      depends = next;
    }
  }
  return {
    sources: Int32Array.from(sources),
    targets: Int32Array.from(targets),
    links: links.map((own) => Int32Array.from(own)),
  };
}
