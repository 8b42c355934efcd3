import { breathe } from "../src/breathe.ts";
import { toBinaryRecord } from "../src/formats/binary_record.ts";
import { safetensorsPieces } from "../src/formats/safetensors.ts";
import { jsonPieces, shortJson } from "../src/formats/write_json.ts";
import { BINARY_TYPE } from "./read_body.ts";

/** A longer reply is streamed, in parts of about this many characters. */
const PART_LENGTH = 1 << 20;

const encoder = new TextEncoder();

/** Whether an Accept header names a type, and puts it at least as high as JSON. */
export function prefers(accept: string | null, wanted: string): boolean {
  if (!accept?.toLowerCase().includes(wanted)) return false;
  const quality = (type: string) => {
    const entry = accept.toLowerCase().split(",").find((part) => part.trim().startsWith(type));
    return entry === undefined ? 0 : Number(/;\s*q=([\d.]+)/.exec(entry)?.[1] ?? 1);
  };
  return quality(wanted) > 0 && quality(wanted) >= quality("application/json");
}

/** A reply of JSON that a host may write as it is, without reading its stream. */
export class TextReply extends Response {
  constructor(readonly content: string, readonly contentType: string) {
    super(content, { headers: { "content-type": contentType } });
  }
}

/** With further headers it is an ordinary `Response`. */
export function jsonReply(reply: object, more?: Record<string, string>): Response {
  const short = more ? undefined : shortJson(reply);
  if (short !== undefined) return new TextReply(short, "application/json");
  const pieces = jsonPieces(reply), headers = { "content-type": "application/json", ...more };
  let finished = false;
  const nextPart = () => {
    let text = "";
    while (!finished && text.length < PART_LENGTH) {
      const { done, value } = pieces.next();
      if (done) finished = true;
      else text += value;
    }
    return text;
  };
  const first = nextPart();
  if (finished) return new Response(first, { headers });
  const stream = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(encoder.encode(first)),
    async pull(controller) {
      await breathe();
      controller.enqueue(encoder.encode(nextPart()));
      if (finished) controller.close();
    },
  });
  return new Response(stream, { headers });
}

/** Makes each piece only when the client is ready for it. */
export function piecesReply(
  pieces: Iterator<Uint8Array>,
  headers: Record<string, string>,
): Response {
  const stream = new ReadableStream<Uint8Array>({
    async pull(controller) {
      await breathe();
      const { done, value } = pieces.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  return new Response(stream, { headers });
}

export function binaryReply(reply: object, more?: Record<string, string>): Response {
  const pieces = safetensorsPieces(toBinaryRecord(reply));
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const stream = new ReadableStream<Uint8Array>({
    start(controller) {
      for (const piece of pieces) controller.enqueue(piece);
      controller.close();
    },
  });
  return new Response(stream, {
    headers: { "content-type": BINARY_TYPE, "content-length": String(length), ...more },
  });
}
