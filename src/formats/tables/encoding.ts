import { InputError, quote } from "../../input_error.ts";

const PIECE_BYTES = 1 << 16;

export function decoderFor(encoding: string, fatal = false): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal });
  } catch {
    throw new InputError(
      `\`encoding\` is ${
        quote(encoding)
      }, which is not known. Try utf-8, utf-16le, windows-1252 or shift_jis.`,
    );
  }
}

/** The text a piece at a time, so that all of it is never in memory. */
export function* decodePieces(bytes: Uint8Array, decoder: TextDecoder): Generator<string> {
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    const end = at + PIECE_BYTES;
    yield decoder.decode(bytes.subarray(at, end), { stream: end < bytes.length });
  }
}

function isValid(bytes: Uint8Array, encoding: string): boolean {
  const decoder = decoderFor(encoding, true);
  try {
    for (const _ of decodePieces(bytes, decoder));
    return true;
  } catch {
    return false;
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero half of each digit and separator. */
export function detectUtf16(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const head = bytes.subarray(0, 4096), zeros = [0, 0];
  head.forEach((byte, at) => zeros[at % 2] += +(byte === 0));
  if (Math.abs(zeros[0] - zeros[1]) <= head.length / 4) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** Names the first line of `bytes` that has a match for `pattern`, and quotes from it. */
function locate(bytes: Uint8Array, encoding: string, pattern: RegExp): string | undefined {
  let line = 1;
  for (const piece of decodePieces(bytes, decoderFor(encoding))) {
    const at = piece.search(pattern);
    line += (at < 0 ? piece : piece.slice(0, at)).split("\n").length - 1;
    if (at >= 0) return `${quote(piece.slice(at, at + 20).split(/[\r\n]/)[0])} on line ${line}`;
  }
}

/** What Western text never has: a run of accents, Shift JIS's kana, unused bytes, signs in words. */
const NOT_WESTERN =
  /[\u00a1-\u00ff]{5}|[‚ƒ].[‚ƒ]|[\u0081\u008d\u008f\u0090\u009d]|[a-z][³¹¿¥£][a-z]/;

export function chooseEncoding(bytes: Uint8Array, given?: string): string {
  const isMarkedUtf8 = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  let stated = given ?? detectUtf16(bytes) ?? (isMarkedUtf8 ? "utf-8" : undefined);
  if (isValid(bytes, stated ?? "utf-8")) return stated ?? "utf-8";
  // Accents that are good UTF-8 do not arise by chance, so the file is UTF-8 with a flaw.
  if (!stated && locate(bytes, "utf-8", /[\u00a0-\u017f]/)) stated = "utf-8";
  const garbled = stated
    ? locate(bytes, stated, /\ufffd/)
    : locate(bytes, "windows-1252", NOT_WESTERN);
  if (!garbled) return stated ?? "windows-1252";
  throw new InputError(
    `The file does not seem to be in ${
      stated ?? "utf-8 or windows-1252"
    }, which gives ${garbled}. Save it as UTF-8, or set \`encoding\`, as to windows-1251 or shift_jis.`,
    "malformed",
  );
}

/** A whole file, in whichever encoding it seems to have, with every line ending in \n. */
export function decodeText(bytes: Uint8Array): string {
  return decoderFor(chooseEncoding(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}
