import { InputError, quote } from "../../input_error.ts";
import { toAmount } from "./cells.ts";
import type { ColumnBuilder } from "./column_builder.ts";
import type { DecimalMark } from "./options.ts";
import type { Source } from "./source.ts";

const REMEDY = 'Set `decimal` to "." or "," to say which is the decimal mark.';

/**
 * Whether each column is text, or numbers with which decimal mark. The user's word comes first,
 * then the column's own numerals, and then those of the other columns.
 */
export function chooseReadings(
  builders: readonly ColumnBuilder[],
  names: readonly string[],
  source: Source,
  decimal?: DecimalMark,
): (DecimalMark | "text")[] {
  const proven = ([".", ","] as const).filter((mark) =>
    builders.some(({ hasWords, proof }) => !hasWords && proof[mark])
  );
  return builders.map(({ hasWords, proof, doubt, reading }, column) => {
    if (hasWords) return "text";
    if (decimal) return proof[decimal === "." ? "," : "."] ? "text" : decimal;
    const { ".": point, ",": comma } = proof, name = quote(names[column]);
    if (point && comma) {
      throw new InputError(
        `Column ${name} has ${quote(point.text)} on ${source.place(point.line)} but ${
          quote(comma.text)
        } on ${
          source.place(comma.line)
        }. Write them alike. If the column is text, set \`decimal\` to the mark of the other columns.`,
      );
    }
    if (point || comma) return point ? "." : ",";
    if (!doubt) return reading;
    if (proven.length === 1) return proven[0];
    // Where the comma is the decimal mark, programs do not both separate with it and group digits.
    if (source.separator === "," && doubt.text.includes(".")) return ".";
    throw new InputError(
      `${quote(doubt.text)} in column ${name} on ${source.place(doubt.line)} could be ${
        toAmount(doubt.text, ".")
      } or ${toAmount(doubt.text, ",")}. ${REMEDY}`,
    );
  });
}
