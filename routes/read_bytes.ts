/** A body's bytes. Limits apply to what comes out of any compression. */
import { concatenate } from "../src/formats/concatenate.ts";
import { InputError, quote } from "../src/input_error.ts";
import type { Incoming, Visit } from "./incoming.ts";

const FORMATS = new Map<string, CompressionFormat>([["gzip", "gzip"], ["x-gzip", "gzip"], [
  "deflate",
  "deflate",
]]);
/** Each piece is inflated whole, and can grow a thousandfold. */
const PACKED_PIECE = 4096;

const SEND_LESS = "Send fewer rows, or in place of JSON send safetensors, which is smaller.";

const cutShort = () => new InputError("The body ended before it was complete.", "malformed");

function formatOf({ headers }: Incoming): CompressionFormat | undefined {
  const name = headers.get("content-encoding")?.trim().toLowerCase();
  if (!name || name === "identity" || FORMATS.has(name)) return FORMATS.get(name!);
  throw new InputError(
    `The Content-Encoding is ${quote(name)}, but must be gzip or deflate.`,
    "unknown_encoding",
  );
}

function inSmallPieces(): TransformStream<Uint8Array<ArrayBuffer>, BufferSource> {
  return new TransformStream({
    transform(piece, controller) {
      for (let at = 0; at < piece.length; at += PACKED_PIECE) {
        controller.enqueue(piece.subarray(at, at + PACKED_PIECE));
      }
    },
  });
}

function refuseOver(size: number, limit: number, remedy: string, format?: CompressionFormat): void {
  if (size <= limit) return;
  throw new InputError(
    `The body is over the limit of ${limit} bytes${
      format ? ", once it is inflated" : ""
    }. ${remedy}`,
    "too_large",
  );
}

/** Only a compressed body is held to the `limit`. */
export async function* piecesOf(
  request: Incoming,
  limit: number,
  remedy = SEND_LESS,
): AsyncGenerator<Uint8Array> {
  const format = formatOf(request), { body } = request;
  const pieces = format
    ? body?.pipeThrough(inSmallPieces()).pipeThrough(new DecompressionStream(format))
    : body;
  let size = 0;
  try {
    for await (const piece of pieces ?? []) {
      if (format) refuseOver(size += piece.length, limit, remedy, format);
      yield piece;
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw format
      ? new InputError(`The body is not whole, valid ${format}, in one stream.`, "malformed")
      : cutShort();
  }
}

export async function readBytes(
  request: Incoming,
  limit: number,
  visit?: Visit,
): Promise<Uint8Array<ArrayBuffer>> {
  const declared = request.headers.get("content-length");
  refuseOver(Number(declared) || 0, limit, SEND_LESS);
  if (declared !== null && !formatOf(request)) {
    visit?.hold(Number(declared));
    try {
      return new Uint8Array(await request.arrayBuffer());
    } catch {
      throw cutShort();
    }
  }
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of piecesOf(request, limit)) {
    refuseOver(size += piece.length, limit, SEND_LESS);
    visit?.hold(piece.length);
    pieces.push(piece);
  }
  return concatenate(pieces);
}
