/** API keys, and whose each one is. */
import { InputError, quote } from "../../src/input_error.ts";
import type { Incoming } from "../incoming.ts";

const SHORTEST = 16, LONGEST = 256;
/** The name of the key that owns what was stored while the server had none. */
const HEIR = "local";

export interface Key {
  secret: string;
  name: string;
  owner: string;
}

async function nameFor(secret: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(secret));
  return `key-${new DataView(digest).getBigUint64(0).toString(16)}`;
}

/** A key on each line or between commas, alone or as `NAME KEY` or `NAME:KEY`. No message repeats a key. */
export async function parseKeys(text: string, source: string): Promise<Key[]> {
  const keys: Key[] = [];
  for (const [i, line] of text.split(/\r\n?|\n/).entries()) {
    const refuse = (reason: string) => new InputError(`In ${source}, line ${i + 1}: ${reason}`);
    for (const entry of line.replace(/(^|\s)#.*/, "").split(",").filter((own) => own.trim())) {
      const words = entry.trim().split(/[\s:]+/), secret = words.pop()!;
      if (words.length > 1 || !/^[a-z\d][\w-]{0,39}$/i.test(words[0] ?? "x")) {
        throw refuse(
          "write KEY or NAME:KEY, where a name has up to 40 letters, digits and dashes.",
        );
      }
      if (!/^[\w.~+/=-]*$/.test(secret) || secret.length < SHORTEST || secret.length > LONGEST) {
        throw refuse(
          `a key needs ${SHORTEST} to ${LONGEST} letters, digits or signs of -._~+/=. \`openssl rand -hex 24\` makes one.`,
        );
      }
      const name = words[0]?.toLowerCase() ?? await nameFor(secret),
        twin = keys.find((key) => key.secret === secret);
      if (twin) throw refuse(`this key is given already, to ${quote(twin.name)}.`);
      keys.push({ secret, name, owner: name === HEIR ? "" : name });
    }
  }
  if (keys.length === 0) throw new InputError(`${source} has no keys.`);
  return keys;
}

/** Some clients can only put it in their URL, as a password, which they send by the Basic scheme. */
export function presentedKey(headers: Incoming["headers"]): string | undefined {
  const [, basic, token] = /^(?:bearer +|(basic) +)?(.+)/i.exec(
    headers.get("x-api-key") ?? headers.get("authorization") ?? "",
  ) ?? [];
  try {
    return basic ? atob(token).replace(/^[^:]*:/, "") : token;
  } catch {
    return token;
  }
}

/** Its time depends on the length of what was presented and on the number of keys, and on nothing else. */
export function findKey(keys: Key[], presented: string): Key | undefined {
  const length = Math.min(presented.length, LONGEST);
  let found: Key | undefined;
  for (const key of keys) {
    const { secret } = key;
    let difference = presented.length ^ secret.length;
    for (let i = 0; i < length; i++) {
      difference |= presented.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
    }
    found = difference === 0 ? key : found;
  }
  return found;
}

/** The part of each of the server's limits that one name may use. */
export function shareOf(keys: Key[]): number {
  return keys.some(({ name }) => name !== keys[0].name) ? 0.5 : 1;
}
