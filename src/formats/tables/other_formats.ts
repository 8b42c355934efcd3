/** Files that are not read, and what to save in their place. */
import { InputError } from "../../input_error.ts";

const FROM_R = "For an .rds or .RData file, load it in R and call write.csv.";
const FROM_SPREADSHEET = "Save it as .xlsx or CSV.";
const UNPACK = "Unpack it, and send the file inside.";

/** Each pattern is matched against the first bytes, one character a byte. */
const SIGNATURES: [RegExp | string, string, string][] = [
  [
    "\xd0\xcf\x11\xe0",
    "an old Excel .xls workbook, or one with a password",
    "Save it as .xlsx or CSV, with no password.",
  ],
  [/^\$FL[23]@/, "an SPSS file", "In SPSS, save it as Stata or CSV."],
  ["\0".repeat(12) + "\xc2\xea\x81\x60", "a SAS data set", "Write it as CSV with PROC EXPORT."],
  ["HEADER RECORD*******", "a SAS transport file", "Write it as CSV with PROC EXPORT."],
  [/^(?:RD[XA][23]\n|X\n\0\0\0)/, "an R data file", FROM_R],
  ["PAR1\x15", "a Parquet file", "Save it as CSV."],
  ["ARROW1\0", "an Arrow or Feather file", "Save it as CSV."],
  ["\x1f\x8b", "compressed with gzip", `${UNPACK} ${FROM_R}`],
  [/^BZh\d1AY/, "compressed with bzip2", UNPACK],
  ["\xfd7zXZ", "compressed with xz", UNPACK],
  ["\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK],
  ["7z\xbc\xaf", "a 7-Zip archive", UNPACK],
  ["\xff\xfe\0\0", "text in UTF-32", "Save it as UTF-8."],
  ["\0\0\xfe\xff", "text in UTF-32", "Save it as UTF-8."],
  ["%PDF-", "a PDF", "Send the data as CSV."],
];

function refusal(what: string, remedy: string): InputError {
  return new InputError(`The file is ${what}, which cannot be read. ${remedy}`, "malformed");
}

/** `head` is the first bytes, one character a byte. */
export function refuseOtherBinary(head: string): void {
  for (const [signature, what, remedy] of SIGNATURES) {
    if (typeof signature === "string" ? head.startsWith(signature) : signature.test(head)) {
      throw refusal(what, remedy);
    }
  }
}

/** `head` is the start of the file, decoded. */
export function refuseOtherText(head: string): void {
  const controls = [...head].filter((letter) => letter < "\t").length;
  if (controls > 1 && controls > head.length / 100) {
    throw refusal("in an unknown binary format", "Save it as CSV, .xlsx or Stata's .dta.");
  }
  if (/^\s*<(?:\?xml|!doctype|html|table)/i.test(head)) {
    throw refusal("HTML or XML", FROM_SPREADSHEET);
  }
  if (/^\s*(?:\[\s*[{[]|\{\s*")/.test(head)) {
    throw refusal("JSON", "Send it inline as the request's data, or save it as CSV.");
  }
}

/** The refusal of a zip archive that holds no .xlsx workbook. */
export function otherArchive(has: (path: string) => boolean): InputError {
  if (has("xl/workbook.bin")) return refusal("an Excel .xlsb workbook", FROM_SPREADSHEET);
  if (has("content.xml")) return refusal("an OpenDocument file", FROM_SPREADSHEET);
  return refusal("a zip archive", UNPACK);
}
