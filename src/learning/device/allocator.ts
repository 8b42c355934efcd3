/** Hands out ranges of an address space: the lowest that fits, with freed neighbours joined. */
export class Allocator {
  /** In order of address. */
  readonly #gaps: { start: number; end: number }[];

  constructor(start: number, end: number) {
    this.#gaps = [{ start, end }];
  }

  take(bytes: number): number | undefined {
    const at = this.#gaps.findIndex(({ start, end }) => end - start >= bytes), gap = this.#gaps[at];
    if (!gap) return;
    gap.start += bytes;
    if (gap.start === gap.end) this.#gaps.splice(at, 1);
    return gap.start - bytes;
  }

  giveBack(start: number, bytes: number): void {
    const gaps = this.#gaps, found = gaps.findIndex((gap) => gap.start > start);
    const at = found < 0 ? gaps.length : found, gap = { start, end: start + bytes };
    if (gaps[at]?.start === gap.end) gap.end = gaps.splice(at, 1)[0].end;
    if (gaps[at - 1]?.end === start) gaps[at - 1].end = gap.end;
    else gaps.splice(at, 0, gap);
  }
}
