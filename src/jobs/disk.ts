/** The file system, where what is missing is no error. */

export function statOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

export function namesIn(folder: string): string[] {
  return statOf(folder) ? Array.from(Deno.readDirSync(folder), ({ name }) => name) : [];
}

/** A file or a whole folder, if it is there. */
export function remove(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}
