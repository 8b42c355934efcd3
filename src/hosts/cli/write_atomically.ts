/** A crash leaves the old file or the new one, never half of either. */
export function writeAtomically(path: string, bytes: Uint8Array): void {
  // Renaming would replace a device or a link, such as /dev/stdout, instead of writing through it.
  if (isSpecial(path)) return Deno.writeFileSync(path, bytes);
  Deno.writeFileSync(`${path}.partial`, bytes);
  Deno.renameSync(`${path}.partial`, path);
}

function isSpecial(path: string): boolean {
  try {
    return !Deno.lstatSync(path).isFile;
  } catch {
    return false;
  }
}
