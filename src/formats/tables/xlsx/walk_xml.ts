import { SaxesParser } from "saxes";
import { breathe } from "../../../breathe.ts";
import { damaged } from "../../byte_reader.ts";
import type { Archive } from "../../zip.ts";

export const WORKBOOK = "workbook";

/** Elements are named without their namespace prefix. */
export interface Visitor {
  open(name: string, attributes: Record<string, string | undefined>): void;
  /** `text` is what the element holds, if it has no children. */
  close?(name: string, text: string): void;
}

const DEEPEST = 64, LONGEST_TEXT = 1 << 21, PIECES_PER_BREATH = 16;

const localName = (name: string) => name.slice(name.indexOf(":") + 1);

/** Parses one part, pausing after each piece. Entities that a document declares are refused. */
export async function* walkXml(
  archive: Archive,
  path: string,
  visitor: Visitor,
): AsyncGenerator<void> {
  const parser = new SaxesParser({ xmlns: false, position: false }), decoder = new TextDecoder();
  const refuse = () => {
    throw damaged(WORKBOOK, "its XML cannot be parsed");
  };
  let text = "", depth = 0, sinceTag = 0, pieces = 0;
  parser.on("error", refuse);
  parser.on("text", (more) => text += more);
  parser.on("cdata", (more) => text += more);
  parser.on("opentag", ({ name, attributes }) => {
    if (++depth > DEEPEST) refuse();
    text = "";
    sinceTag = 0;
    visitor.open(localName(name), attributes);
  });
  parser.on("closetag", ({ name }) => {
    depth--;
    visitor.close?.(localName(name), text);
    text = "";
  });
  for await (const piece of archive.read(path)) {
    if ((sinceTag += piece.length) > LONGEST_TEXT) refuse();
    parser.write(decoder.decode(piece, { stream: true }));
    if (++pieces % PIECES_PER_BREATH === 0) await breathe();
    yield;
  }
  parser.close();
}

export async function readXml(archive: Archive, path: string, visitor: Visitor): Promise<void> {
  for await (const _ of walkXml(archive, path, visitor));
}
