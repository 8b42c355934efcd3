/** Aligned columns: the first to the left, and the rest to the right. */
export function table(rows: string[][]): string {
  const widths = rows[0].map((_, i) =>
    rows.reduce((width, row) => Math.max(width, row[i].length), 0)
  );
  return rows
    .map((row) =>
      row.map((cell, i) => i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i])).join("  ")
        .trimEnd()
    )
    .join("\n");
}

/** Five significant digits, without an exponent where that is readable. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return size === 0
    ? "0"
    : size < 1e-4 || size >= 1e5
    ? value.toExponential(3)
    : value.toPrecision(5);
}
