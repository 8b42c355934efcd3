/** Keeps a user's text as text, on one line. */

/** Control characters could move a terminal's cursor, start a CI command, or break XML. */
export function printable(text: string): string {
  return text.replace(/[\t\n\r\u2028\u2029]+/g, " ").replace(
    /[\p{Cc}\p{Cs}\p{Bidi_Control}\ufffe\uffff]/gu,
    "\ufffd",
  );
}

export function escapeXml(text: string): string {
  return printable(text).replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** A cell of CSV that no spreadsheet takes for a formula. */
export function escapeCsv(text: string): string {
  const plain = printable(text).replace(/^\s*[=+@-]/, "'$&");
  return /[",;]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}

/** Also against links, mentions, and a formula if it is pasted into a spreadsheet. */
export function escapeMarkdown(text: string): string {
  const entities = new Map([["<", "&lt;"], [">", "&gt;"], ["&", "&amp;"]]);
  return printable(text).replace(
    /[<>&\\`*_[\]|~#$@!]|^[=+]|^-(?!\d)|:(?=\/\/)|(?<=www)\./g,
    (mark) => entities.get(mark) ?? `\\${mark}`,
  );
}
