import type { Folder } from "../../formats/stored_file.ts";
import { byteLevelTokenizer } from "../checkpoints/vocabularies.ts";

export const START = 0, END = 1, FIRST_PLAIN_TOKEN = 2;

/** GPT-2's printable stand-in for each byte. */
function byteLetters(): string[] {
  let unprintable = 0;
  return Array.from({ length: 256 }, (_, byte) => {
    const printable = byte > 32 && (byte < 127 || byte > 160) && byte !== 173;
    return String.fromCharCode(printable ? byte : 256 + unprintable++);
  });
}

/** Byte-pair encoding (Sennrich et al.): the most frequent pair is joined until there are `size` tokens. */
export function learnTokenizer(text: string, size: number): Folder {
  const letters = byteLetters(), tokens = ["<s>", "</s>", ...letters], merges: string[] = [];
  const words = [...Map.groupBy(text.match(/ ?\p{L}+| ?[^\s\p{L}]+/gu) ?? [], (word) => word)].map((
    [word, { length }],
  ) => (
    { parts: Array.from(new TextEncoder().encode(word), (byte) => letters[byte]), count: length }
  ));
  while (tokens.length < size) {
    const counts = new Map<string, number>();
    for (const { parts, count } of words) {
      for (let i = 1; i < parts.length; i++) {
        const pair = `${parts[i - 1]} ${parts[i]}`;
        counts.set(pair, (counts.get(pair) ?? 0) + count);
      }
    }
    const [pair] = [...counts].reduce((best, entry) => entry[1] > best[1] ? entry : best),
      [left, right] = pair.split(" ");
    merges.push(pair);
    if (!tokens.includes(left + right)) tokens.push(left + right);
    for (const { parts } of words) {
      for (let i = 1; i < parts.length; i++) {
        if (parts[i - 1] === left && parts[i] === right) parts.splice(i - 1, 2, left + right);
      }
    }
  }
  const added = new Map([[START, true], [END, true]]);
  return byteLevelTokenizer(
    { tokens, added, start: START, end: END, addStart: true },
    merges,
    "gpt-2",
  );
}
