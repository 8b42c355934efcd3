/** Edits between two words, where swapping two neighbours is one. */
function distance(a: string, b: string): number {
  const table = [[...Array(b.length + 1).keys()]];
  for (let i = 1; i <= a.length; i++) {
    const row = table[i] = [i], above = table[i - 1];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + +(a[i - 1] !== b[j - 1]));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], table[i - 2][j - 2] + 1);
    }
  }
  return table[a.length][b.length];
}

/** The known name that `typed` most looks like a slip for, if any. */
export function nearestName(typed: string, known: Iterable<string>): string | undefined {
  let nearest: string | undefined, least = Math.min(3, typed.length / 2);
  if (typed.length > 40) return;
  for (const name of known) {
    if (Math.abs(name.length - typed.length) > least) continue;
    const edits = distance(typed.toLowerCase(), name.toLowerCase());
    if (edits < least) least = edits, nearest = name;
  }
  return nearest;
}
