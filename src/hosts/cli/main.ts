/** The `probity` command. It exits with 0 on success, 1 on a failure, and 2 on bad input. */
import manifest from "../../../package.json" with { type: "json" };
import { InputError, quote } from "../../input_error.ts";
import { Arguments, type Command, usageOf } from "./command.ts";
import { serve } from "./serve.ts";

/** Deno reads all that a literal `import()` could reach before it runs anything, and the server needs none of this. */
async function otherCommands(): Promise<Command[]> {
  const module: typeof import("./commands.ts") = await import(import.meta.resolve("./commands.ts"));
  return module.COMMANDS;
}

function overviewOf(commands: Command[]): string {
  return [
    "Usage: probity COMMAND [options]",
    "",
    ...commands.map(({ name, summary }) => `  ${name.padEnd(23)}${summary.split(/(?<=\.) /)[0]}`),
    "",
    "`probity COMMAND --help` lists a command's options.",
  ].join("\n");
}

async function main(words: string[]): Promise<void> {
  const commands = [serve, ...words[0] === serve.name ? [] : await otherCommands()];
  const command = commands.find(({ name }) =>
    name.split(" ").every((word, i) => words[i] === word)
  );
  if (
    words.length === 0 || words[0] === "help" || words.includes("--help") || words.includes("-h")
  ) {
    return console.log(command ? usageOf(command) : overviewOf(commands));
  }
  if (words[0] === "--version") return console.log(manifest.version);
  if (!command) {
    throw new InputError(
      `There is no command ${quote(words.slice(0, 2).join(" "))}.\n\n${overviewOf(commands)}`,
    );
  }
  await command.run(new Arguments(command, words.slice(command.name.split(" ").length)));
}

try {
  await main(Deno.args);
} catch (error) {
  if (error instanceof Deno.errors.BrokenPipe) Deno.exit(0);
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  Deno.exit(2);
}
