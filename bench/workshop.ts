/**
 * Data and models that take minutes to make, each by one `probity` command. They go in a temporary
 * folder, or in PROBITY_BENCH_FOLDER, where a later run finds them and carries on.
 */
import { statOf } from "../src/jobs/disk.ts";
import { Scratch } from "./scratch.ts";

let scratch: Scratch | undefined;

export function workshop(): Scratch {
  if (!scratch) {
    const kept = Deno.env.get("PROBITY_BENCH_FOLDER"), opened = scratch = new Scratch(kept);
    if (!kept) addEventListener("unload", () => opened[Symbol.dispose]());
  }
  return scratch;
}

/** The path of the folder `name`, which the command makes. */
export async function made(name: string, ...words: string[]): Promise<string> {
  const path = `${workshop().path}/${name}`;
  if (!statOf(`${path}.done`)) {
    await workshop().text(...words, "--out", name);
    workshop().write(`${name}.done`, words);
  }
  return path;
}

export async function trainedCard<Card>(name: string, ...words: string[]): Promise<Card> {
  return JSON.parse(await Deno.readTextFile(`${await made(name, ...words)}/card.json`));
}
