/**
 * A zip archive, after PKWARE's APPNOTE. Its files are inflated as streams by the runtime, so that a
 * large one is never in memory whole, and a zip bomb is stopped at its first excess.
 */
import { InputError } from "../input_error.ts";
import { ByteReader, damaged } from "./byte_reader.ts";

interface Entry {
  name: string;
  encrypted: boolean;
  method: number;
  checksum: Uint8Array;
  packedSize: number;
  size: number;
  offset: number;
}

const IN_ZIP64_FIELD = 2 ** 32 - 1;
/** Deflate expands at most 1032 times, so a slice gives at most 17 MB. */
const SLICE_BYTES = 1 << 14;
/** Real sheets pack up to some 30 times. */
const MOST_EXPANSION = 200, ALWAYS_ALLOWED = 1 << 22;
/** A sheet is read to see if it has data, to find its header, and then at most twice. */
const MOST_PASSES = 4;
const MOST_ENTRIES = 2 ** 20;
const STORED = 0, DEFLATED = 8, UNICODE_PATH = 0x7075;
/** The upper half of code page 437, which is the format's own. */
const DOS_LETTERS =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\xa0";

/** macOS writes UTF-8 without saying so, and with its accents apart. Windows may write a code page. */
function nameOf(bytes: Uint8Array): string {
  const text = new TextDecoder().decode(bytes);
  const name = text.includes("\uFFFD")
    ? Array.from(bytes, (byte) => DOS_LETTERS[byte - 128] ?? String.fromCharCode(byte)).join("")
    : text;
  return name.normalize().replaceAll("\\", "/");
}

function readEntry(file: ByteReader): [string, Entry] {
  file.take(4);
  const encrypted = file.integer(2) % 2 === 1, method = file.integer(2);
  file.take(4);
  const checksum = file.take(4), packedSize = file.integer(4), size = file.integer(4);
  const nameSize = file.integer(2), extraSize = file.integer(2), commentSize = file.integer(2);
  file.take(8);
  const offset = file.integer(4), name = nameOf(file.take(nameSize));
  const entry = { name, encrypted, method, checksum, packedSize, size, offset };
  const extra = file.fork(extraSize);
  file.take(commentSize);
  while (extra.at + 4 <= extraSize) {
    const id = extra.integer(2), field = extra.fork(extra.integer(2));
    if (id === UNICODE_PATH) entry.name = nameOf(field.bytes.subarray(5));
    for (const key of ["size", "packedSize", "offset"] as const) {
      if (id === 1 && entry[key] === IN_ZIP64_FIELD) entry[key] = field.integer(8);
    }
  }
  return [entry.name, entry];
}

function readDirectory(file: ByteReader): Map<string, Entry> {
  const last = file.bytes.length - 22;
  for (file.at = last; !file.accept("PK\x05\x06"); file.at--) {
    if (file.at <= Math.max(0, last - 0xffff)) throw damaged(file.kind, "it ends too soon");
  }
  const end = file.at - 4;
  file.take(12);
  file.at = file.integer(4);
  if (file.at === IN_ZIP64_FIELD) {
    file.at = end - 12;
    file.at = file.integer(8) + 48;
    file.at = file.integer(8);
  }
  const entries: [string, Entry][] = [];
  while (entries.length < MOST_ENTRIES && file.accept("PK\x01\x02")) entries.push(readEntry(file));
  return new Map(entries);
}

function* slices(bytes: Uint8Array): Generator<Uint8Array<ArrayBuffer>> {
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    yield new Uint8Array(bytes.subarray(at, at + SLICE_BYTES));
  }
}

/** What deflate puts before bytes that it leaves as they are. An empty block is the last. */
function storedBlock(length: number): Uint8Array<ArrayBuffer> {
  return Uint8Array.of(+(length === 0), length, length >> 8, ~length, ~length >> 8);
}

/** Dressed as gzip, the data have their checksum and size verified as they are inflated. */
function inflate(
  packed: Uint8Array,
  { method, checksum, size }: Entry,
): ReadableStream<Uint8Array> {
  const header = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);
  const trailer = Uint8Array.of(...checksum, size, size >>> 8, size >>> 16, size >>> 24);
  const pieces = (function* () {
    yield header;
    for (const slice of slices(packed)) {
      if (method === STORED) yield storedBlock(slice.length);
      yield slice;
    }
    if (method === STORED) yield storedBlock(0);
    yield trailer;
  })();
  return new ReadableStream<BufferSource>({
    pull(controller) {
      const { done, value } = pieces.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  }).pipeThrough(new DecompressionStream("gzip"));
}

export interface ArchiveUse {
  /** For messages, as in `workbook`. */
  kind: string;
  mostBytes: number;
  /** For one that unpacks to more. */
  remedy: string;
}

export function isZip(bytes: Uint8Array): boolean {
  return new ByteReader(bytes, "").accept("PK\x03\x04");
}

export class Archive {
  readonly #file: ByteReader;
  readonly #entries: Map<string, Entry>;
  readonly #folded: Map<string, Entry>;
  readonly #largest: number;
  #inflated = 0;

  constructor(bytes: Uint8Array, readonly use: ArchiveUse) {
    this.#file = new ByteReader(bytes, use.kind);
    this.#entries = readDirectory(this.#file);
    this.#folded = new Map([...this.#entries].map(([name, entry]) => [name.toLowerCase(), entry]));
    this.#largest = ALWAYS_ALLOWED +
      Math.min(MOST_EXPANSION * bytes.length, use.mostBytes);
  }

  /** Each file's unpacked size, as it is declared. One that is larger is refused when it is read. */
  sizes(): Map<string, number> {
    return new Map([...this.#entries].map(([name, { size }]) => [name, size]));
  }

  /** A name's case counts only between two that differ by nothing else. */
  has(path: string): boolean {
    return this.#folded.has(path.toLowerCase());
  }

  #tooLarge(): InputError {
    return new InputError(
      `The ${this.use.kind} unpacks to more than the limit of ${this.#largest} bytes. ${this.use.remedy}`,
      "over_limit",
    );
  }

  /** The bytes of one file, in small pieces. */
  async *read(path: string): AsyncGenerator<Uint8Array> {
    const file = this.#file,
      entry = this.#entries.get(path) ?? this.#folded.get(path.toLowerCase());
    if (!entry) throw damaged(file.kind, "one of its parts is missing");
    if (entry.encrypted) {
      throw new InputError(`The ${file.kind} has a password. Save it without one.`);
    }
    if (entry.method !== STORED && entry.method !== DEFLATED) {
      throw new InputError(
        `The ${file.kind} is packed by a method other than Deflate. Pack it again with that one.`,
      );
    }
    if (entry.size > this.#largest) throw this.#tooLarge();
    file.at = entry.offset;
    file.expect("PK\x03\x04");
    file.take(22);
    file.take(file.integer(2) + file.integer(2));
    const packed = file.take(entry.packedSize);
    let size = 0;
    try {
      for await (const piece of inflate(packed, entry)) {
        if ((size += piece.length) > entry.size) {
          throw damaged(file.kind, "a part is larger than it says");
        }
        if ((this.#inflated += piece.length) > MOST_PASSES * this.#largest) throw this.#tooLarge();
        yield* slices(piece);
      }
    } catch (error) {
      throw error instanceof InputError ? error : damaged(file.kind, "it cannot be unpacked");
    }
  }
}
