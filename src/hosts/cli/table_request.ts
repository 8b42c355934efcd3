/** The flags of the commands that send a table, and the multipart body that they make. */
import type { Services } from "../../../routes/operation.ts";
import { parseWhole } from "../../formats/json_slices.ts";
import { InputError, quote } from "../../input_error.ts";
import type { Arguments, Flag } from "./command.ts";
import { readInput, SEND_FLAGS } from "./send.ts";

/** A flag that sets the request's field of the same name. */
export interface FieldFlag extends Flag {
  /** From all that the flag was given. By default, the last text, or true for a switch. */
  read?(texts: string[], flag: string): unknown;
}

/** Text that is not a number is left as it is, for the schema to refuse. */
export function toNumber(text: string): number | string {
  return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Splits at commas, but not at those within parentheses. */
export function items(texts: string[]): string[] {
  return texts.flatMap((text) => text.split(/,(?![^(]*\))/)).map((item) => item.trim());
}

/** NAME=VALUE pairs. A name may itself have an equals sign, as a category's coefficient does. */
export function mapFlag(
  value: string,
  help: string,
  convert: (text: string) => unknown = String,
): FieldFlag {
  const read = (texts: string[], flag: string) =>
    Object.fromEntries(
      items(texts).map((item) => {
        const at = item.lastIndexOf("=");
        if (at < 1) throw new InputError(`--${flag} has ${quote(item)}, but takes ${value}.`);
        return [item.slice(0, at).trim(), convert(item.slice(at + 1).trim())];
      }),
    );
  return { value, help, repeatable: true, read };
}

export const numberFlag = (help: string): FieldFlag => ({
  value: "N",
  help,
  read: (texts) => toNumber(texts.at(-1)!),
});
export const listFlag = (help: string): FieldFlag => ({
  value: "A,B",
  repeatable: true,
  help,
  read: items,
});

export const TABLE_FLAGS: Record<string, FieldFlag> = {
  case: listFlag("The column, or columns, that name a case"),
  alternative: { value: "COLUMN", help: "For long data: the column that names the alternative" },
  alternatives: listFlag("The alternatives to keep"),
  available: {
    value: "NAME",
    help: "The variable that is 1 where an alternative is available, or false",
    read: ([name]) => name !== "false" && name,
  },
  weights: { value: "COLUMN", help: "Each case's weight" },
  filter: {
    value: "TEXT",
    help: "Keep the rows where this holds, as in 'age >= 18 & mode != \"bus\"'",
  },
  "drop-missing": { help: "Leave out cases with an empty cell or no valid choice" },
  method: { value: "NAME", help: "auto, exact, ep, emulator or ghk" },
  draws: numberFlag("For ghk"),
  seed: numberFlag("For ghk"),
};

export const FILE_FLAGS: Record<string, FieldFlag> = {
  separator: { value: "C", help: "The file's separator, if it is not detected" },
  decimal: { value: "C", help: "Its decimal mark" },
  encoding: { value: "NAME", help: "Its encoding" },
  "header-line": numberFlag("The line that has its header"),
  sheet: { value: "NAME", help: "The sheet of a workbook" },
};

export const TRAILING_FLAGS: Record<string, Flag> = {
  ...FILE_FLAGS,
  spec: { value: "FILE", help: "More of the request's fields, as JSON" },
  ...SEND_FLAGS,
};

export function fieldsFrom(
  args: Arguments,
  flags: Record<string, FieldFlag>,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(flags).filter(([flag]) => args.has(flag)).map(([flag, { value, read }]) => [
      flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()),
      read ? read(args.texts(flag), flag) : value ? args.text(flag) : true,
    ]),
  );
}

/** A request's `file`, if any of its flags is given. */
export function fileFrom(args: Arguments): { file?: Record<string, unknown> } {
  const file = fieldsFrom(args, FILE_FLAGS);
  return Object.keys(file).length > 0 ? { file } : {};
}

/** Flags win over the fields in `--spec`. */
export async function tableForm(
  services: Services,
  args: Arguments,
  fields: Record<string, unknown>,
): Promise<FormData> {
  const form = new FormData(), path = args.text("spec");
  const stored = path === undefined ? {} : parseWhole(await readInput(path, services), path);
  if (!(stored instanceof Object) || Array.isArray(stored)) {
    throw new InputError(`${path} must hold a JSON object.`);
  }
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  form.set(
    "spec",
    JSON.stringify({
      ...stored,
      ...Object.fromEntries(given),
      ...fileFrom(args),
    }),
  );
  if (args.operand) form.set("data", new Blob([await readInput(args.operand, services)]));
  return form;
}
