/**
 * Sequences of any lengths, packed into the rows of one matrix with no padding. Their keys are rows
 * of another, in which each sequence has a run of its own: a cache, if the matrix is kept.
 */
import type { Matrix } from "../../learning/device/device.ts";
import type { Pattern } from "../../learning/device/operations.ts";
import type { Tape } from "../../learning/device/tape.ts";
import type { Architecture } from "./architecture.ts";

export interface Sequence {
  /** Those to compute. */
  tokens: readonly number[];
  /** Keys that the cache holds before them. */
  cached?: number;
  /** Its run of key rows, which must be the same in every batch that shares a cache. */
  room?: number;
  /** Of its first token here. By default `cached`. */
  position?: number;
}

export interface Batch {
  tokens: number[];
  positions: number[];
  /** Each sequence's first row, and first key row. */
  starts: number[];
  keyStarts: number[];
  /** Each token's key row. */
  slots: number[];
  pattern: Pattern;
  turns?: Matrix;
}

function turnsAt(positions: number[], frequencies: number[]): Float32Array {
  const half = frequencies.length,
    turns = new Float32Array(2 * half * positions.length),
    seen = new Map<number, number>();
  positions.forEach((position, row) => {
    const at = 2 * half * row, earlier = seen.get(position);
    if (earlier !== undefined) return turns.copyWithin(at, earlier, earlier + 2 * half);
    seen.set(position, at);
    frequencies.forEach((frequency, i) => {
      [turns[at + i], turns[at + half + i]] = [
        Math.cos(position * frequency),
        Math.sin(position * frequency),
      ];
    });
  });
  return turns;
}

export function pack(tape: Tape, architecture: Architecture, sequences: Sequence[]): Batch {
  const [positions, starts, keyStarts, slots, spans, readers] = Array.from(
    { length: 6 },
    (): number[] => [],
  );
  let longest = 0;
  for (
    const { tokens: { length }, cached = 0, room = cached + length, position = cached } of sequences
  ) {
    const start = positions.length, keyStart = readers.length / 2;
    starts.push(start);
    keyStarts.push(keyStart);
    for (let i = 0; i < length; i++) {
      positions.push(position + i);
      slots.push(keyStart + cached + i);
      spans.push(keyStart, cached + i + 1);
    }
    for (let key = 0; key < room; key++) {
      readers.push(start + Math.max(0, key - cached), start + length);
    }
    if (length > 0) longest = Math.max(longest, cached + length);
  }
  const { heads, keyHeads, headSize, frequencies } = architecture;
  const pairs = (values: number[]) => tape.constant(new Int32Array(values), 2).value;
  return {
    tokens: sequences.flatMap(({ tokens }) => tokens),
    positions,
    starts,
    keyStarts,
    slots,
    pattern: {
      spans: pairs(spans),
      readers: pairs(readers),
      longest: 4 * Math.ceil(longest / 4),
      heads,
      group: heads / keyHeads,
      headSize,
    },
    turns: frequencies && tape.constant(turnsAt(positions, frequencies), headSize).value,
  };
}

/** Splits items, in order, into groups of at most `budget`. One that is larger stands alone. */
export function inGroups<Item>(
  items: readonly Item[],
  budget: number,
  cost: (item: Item) => number,
): Item[][] {
  const groups: Item[][] = [];
  let room = 0;
  for (const item of items) {
    if (cost(item) > room || groups.length === 0) [room, groups[groups.length]] = [budget, []];
    groups.at(-1)!.push(item);
    room -= cost(item);
  }
  return groups;
}
