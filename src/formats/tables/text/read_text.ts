import { breathe } from "../../../breathe.ts";
import type { Table } from "../../table.ts";
import { buildTable } from "../build_table.ts";
import { checkSeparator, detectSeparator } from "./choose_separator.ts";
import { chooseEncoding, decodePieces, decoderFor, detectUtf16 } from "../encoding.ts";
import type { TableLimits, TableOptions } from "../options.ts";
import { refuseOtherText } from "../other_formats.ts";
import { splitPieces } from "./split_rows.ts";

const SAMPLE_CHARACTERS = 1 << 20, SAMPLE_LINES = 200, PIECES_PER_BREATH = 8;
const EXCEL_HINT = /^"?sep=([^"\n])"?[,;\t ]*\n/i;

const place = (line: number) => `line ${line}`;

/** The text from `line` on, with every line, the last included, ending in a line feed alone. */
async function* textFrom(
  bytes: Uint8Array,
  encoding: string,
  line: number,
): AsyncGenerator<string> {
  let returns = "", pieces = 0;
  for (const decoded of decodePieces(bytes, decoderFor(encoding))) {
    let piece = returns + decoded, start = 0;
    returns = piece.endsWith("\r\r") ? "\r\r" : piece.endsWith("\r") ? "\r" : "";
    // Python's csv module ends lines in CR CR LF, when its file is opened carelessly on Windows.
    piece = piece.slice(0, piece.length - returns.length).replace(/\r\r?\n|\r/g, "\n");
    for (let end; line > 1 && (end = piece.indexOf("\n", start)) >= 0; line--) start = end + 1;
    if (++pieces % PIECES_PER_BREATH === 0) await breathe();
    // DOS ends a file in Control-Z.
    if (line === 1) yield piece.slice(start).replaceAll("\x1a", "");
  }
  yield "\n";
}

async function head(pieces: AsyncIterable<string>): Promise<string> {
  let text = "";
  for await (const piece of pieces) {
    text += piece;
    if (text.length > SAMPLE_CHARACTERS || text.split("\n", SAMPLE_LINES).length === SAMPLE_LINES) {
      break;
    }
  }
  return `${text.split("\n", SAMPLE_LINES).join("\n")}\n`;
}

/** Reads CSV and its kin. */
export async function readText(
  bytes: Uint8Array,
  options: TableOptions,
  limits: TableLimits,
): Promise<Table> {
  refuseOtherText(
    decoderFor(options.encoding ?? detectUtf16(bytes) ?? "utf-8").decode(bytes.subarray(0, 4096)),
  );
  const encoding = chooseEncoding(bytes, options.encoding);
  const hint = EXCEL_HINT.exec(await head(textFrom(bytes, encoding, 1)))?.[1];
  const firstLine = options.headerLine ?? (hint ? 2 : 1);
  const text = () => textFrom(bytes, encoding, firstLine), sample = await head(text());
  const separator = checkSeparator(options.separator ?? hint ?? detectSeparator(sample));
  return buildTable(
    {
      batches: () => splitPieces(text(), separator, firstLine),
      place,
      separator,
      // Unquoted, the extra cell is as likely to come from a decimal comma.
      mayHaveRowNames: separator !== "," || sample.includes('\n"'),
    },
    options,
    limits,
  );
}
