/** Numbers distinct keys from zero, in order of first appearance. `seen` holds those so far. */
export function codeOf<Key>(seen: Map<Key, number>, key: Key): number {
  let code = seen.get(key);
  if (code === undefined) seen.set(key, code = seen.size);
  return code;
}
