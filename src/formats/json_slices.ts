/**
 * Parses a JSON object without ever holding all of it as JavaScript values. The arrays at its top
 * level are cut between rows, and each slice goes to `JSON.parse` when it is needed. A large body
 * thus costs little memory, and never stalls the server for long.
 */
import { breathe } from "../breathe.ts";
import { InputError } from "../input_error.ts";

const SLICE_BYTES = 1 << 18;
/** The most text in one row, and in all the fields that are not arrays. */
const LARGEST_PIECE_BYTES = 1 << 22;
const SCAN_BYTES = 1 << 22;
const MOST_ARRAYS = 1000;

const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [
  ...'"\\,[]{}',
]
  .map((character) => character.charCodeAt(0));

/** An array at the top level of the object. */
export class SlicedArray {
  constructor(
    readonly length: number,
    /** The size of its text, if it has not been parsed yet. */
    readonly bytes: number,
    /** Runs of consecutive elements. `name` is for messages. */
    readonly slices: (name: string) => Iterable<unknown[]>,
  ) {}
}

const decoder = new TextDecoder();

function parse(text: string, place: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Python writes NaN and Infinity bare. As strings, they get an error that names their place.
    const quoted = text.replace(/(?<=[[,:]\s{0,64})(NaN|-?Infinity)\b/g, '"$1"');
    if (quoted !== text) return parse(quoted, place);
    throw new InputError(`${place} is not valid JSON: ${(error as Error).message}.`, "malformed");
  }
}

function refuseLargePiece(bytes: number, what: string): void {
  if (bytes <= LARGEST_PIECE_BYTES) return;
  throw new InputError(
    `${what} is over the limit of ${LARGEST_PIECE_BYTES} bytes. Send large data as safetensors, or in a form.`,
    "too_large",
  );
}

/** The positions of an array's opening bracket, some of its commas, and its closing bracket. */
interface Span {
  cuts: number[];
  commas: number;
}

class Scanner {
  readonly spans: Span[] = [];
  depth = 0;
  #position = 0;
  #inString = false;
  #open: Span | undefined;

  constructor(readonly bytes: Uint8Array) {}

  /** Returns false at the end of the text. */
  advance(): boolean {
    const { bytes } = this, end = Math.min(bytes.length, this.#position + SCAN_BYTES);
    let at = this.#position;
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte > COMMA && byte < OPEN_ARRAY) continue;
      if (byte === QUOTE) this.#inString = !this.#inString;
      else if (this.#inString) at += byte === BACKSLASH ? 1 : 0;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) this.#enter(byte, at);
      else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) this.#leave(byte, at);
      else if (byte === COMMA && this.depth === 2 && this.#open) {
        const { cuts } = this.#open;
        this.#open.commas++;
        if (at - cuts[cuts.length - 1] >= SLICE_BYTES) cuts.push(at);
      }
    }
    this.#position = at;
    return at < bytes.length;
  }

  #enter(byte: number, at: number): void {
    if (++this.depth === 2 && byte === OPEN_ARRAY) this.#open = { cuts: [at], commas: 0 };
  }

  #leave(byte: number, at: number): void {
    if (this.depth-- !== 2 || !this.#open) return;
    if (this.spans.length === MOST_ARRAYS) {
      throw new InputError(`The body has more than ${MOST_ARRAYS} fields.`, "malformed");
    }
    if (byte === CLOSE_ARRAY) {
      this.#open.cuts.push(at);
      this.spans.push(this.#open);
    }
    this.#open = undefined;
  }
}

function sliced(bytes: Uint8Array, { cuts, commas }: Span): SlicedArray {
  return new SlicedArray(commas + 1, cuts.at(-1)! - cuts[0], function* (name) {
    for (let i = 1, row = 0; i < cuts.length; i++) {
      const place = `\`${name}\`, from row ${row} on,`;
      refuseLargePiece(cuts[i] - cuts[i - 1] - SLICE_BYTES, `A row of ${place}`);
      const text = decoder.decode(bytes.subarray(cuts[i - 1] + 1, cuts[i]));
      const rows = parse(`[${text}]`, place) as unknown[];
      if (rows.length === 0 && commas > 0) {
        throw new InputError(`${place} is not valid JSON: it has a stray comma.`, "malformed");
      }
      row += rows.length;
      yield rows;
    }
  });
}

/** Windows tools often save JSON as UTF-16, which shows in its first two bytes. */
export function asUtf8(bytes: Uint8Array): Uint8Array {
  const first = bytes[0], second = bytes[1];
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  if (!little && !big) return bytes;
  return new TextEncoder().encode(new TextDecoder(little ? "utf-16le" : "utf-16be").decode(bytes));
}

export function textOf(bytes: Uint8Array): string {
  return decoder.decode(asUtf8(bytes));
}

/** Parses a body whole, for one whose size is known to be modest. `place` names it in messages. */
export function parseWhole(bytes: Uint8Array, place: string): unknown {
  return parse(textOf(bytes), place);
}

/** The text of a body. */
export function parseRecord(text: string): Record<string, unknown> {
  if (text.trim() === "") {
    throw new InputError("The body is empty. Send a JSON object.", "malformed");
  }

  const record = parse(text, "The body");
  if (typeof record !== "object" || record === null || Array.isArray(record)) {
    throw new InputError("The body must be a JSON object with named fields.", "malformed");
  }
  return record as Record<string, unknown>;
}

/** The object's entries, with each array as a `SlicedArray`. */
export async function parseSliced(body: Uint8Array): Promise<[string, unknown][]> {
  const bytes = asUtf8(body), scanner = new Scanner(bytes);
  if (bytes.length > LARGEST_PIECE_BYTES / 4) {
    while (scanner.advance()) await breathe();
    if (scanner.depth !== 0) {
      throw new InputError(
        "The body is not valid JSON: its brackets do not balance. Was it cut short?",
        "malformed",
      );
    }
  }
  // What is left once each array found is replaced by [its number].
  let skeleton = "", from = 0;
  const keep = (to: number) => {
    refuseLargePiece(skeleton.length + to - from, "The text outside the body's arrays");
    skeleton += decoder.decode(bytes.subarray(from, to));
  };
  scanner.spans.forEach(({ cuts }, i) => {
    keep(cuts[0]);
    skeleton += `[${i}]`;
    from = cuts[cuts.length - 1] + 1;
  });
  keep(bytes.length);
  return Object.entries(parseRecord(skeleton)).map(([name, value]) => {
    if (!Array.isArray(value)) return [name, value];
    const span = typeof value[0] === "number" && scanner.spans[value[0]];
    return [name, span ? sliced(bytes, span) : new SlicedArray(value.length, 0, () => [value])];
  });
}
