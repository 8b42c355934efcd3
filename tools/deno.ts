import { packagePath } from "../src/hosts/package_files.ts";

/** Runs one of Deno's own commands in the project's folder. */
export async function deno(...args: string[]): Promise<void> {
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args,
    cwd: packagePath(""),
  }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
}
