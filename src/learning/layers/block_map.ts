/** A sparse linear or bilinear map between an example's blocks of channels. */

/** Adds `factor` times block `left` of one operand, and block `right` of any other, to block `to`. */
export type Entry = [to: number, left: number, right: number, factor: number];

/** How many blocks an example has in each. A linear map's right operand has none. */
export type Extents = [out: number, left: number, right: number];

export class BlockMap {
  readonly #adjoints: BlockMap[] = [];

  constructor(readonly extents: Extents, readonly entries: Entry[]) {}

  static linear(
    out: number,
    left: number,
    entries: [to: number, from: number, factor?: number][],
  ): BlockMap {
    return new BlockMap(
      [out, left, 0],
      entries.map(([to, from, factor = 1]) => [to, from, 0, factor]),
    );
  }

  /** From the result's adjoint, and the other operand, to this operand's adjoint. */
  adjoint(operand: 0 | 1): BlockMap {
    const order = operand === 0 ? [1, 0, 2, 3] : [2, 0, 1, 3];
    return this.#adjoints[operand] ??= new BlockMap(
      order.slice(0, 3).map((k) => this.extents[k]) as Extents,
      this.entries.map((entry) => order.map((k) => entry[k]) as Entry),
    );
  }

  /** As the kernel `mapBlocks` reads it. */
  table(): Int32Array {
    const head = this.extents[0] + 1, words = new Int32Array(head + 3 * this.entries.length);
    const factors = new Float32Array(words.buffer);
    let at = head, block = 0;
    for (const [to, left, right, factor] of this.entries.toSorted((a, b) => a[0] - b[0])) {
      while (block <= to) words[block++] = 4 * at;
      [words[at], words[at + 1], factors[at + 2]] = [left, right, factor];
      at += 3;
    }
    return words.fill(4 * at, block, head);
  }
}
