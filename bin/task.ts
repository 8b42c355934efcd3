/** The command under `deno task`. It loads none of Node's modules, which would double the time that it adds. */
import { denoArguments } from "./deno_arguments.js";

const root = import.meta.dirname!.replace(/.bin$/, "");
const child = new Deno.Command(Deno.execPath(), {
  args: denoArguments(Deno.args, root, (name) => Deno.env.get(name)),
  // A task starts in the project's folder, but paths are relative to where the user is.
  cwd: Deno.env.get("INIT_CWD"),
}).spawn();
for (const signal of ["SIGINT", "SIGTERM"] as const) {
  // Windows gives Ctrl-C to the child itself, and has nothing gentler to send.
  if (Deno.build.os !== "windows") Deno.addSignalListener(signal, () => child.kill(signal));
}
Deno.exit((await child.status).code);
