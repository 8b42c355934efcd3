/** Commands that run a job's task in this process, on files where they lie. */
import type { z } from "zod";
import { problemFor } from "../../../routes/problem.ts";
import { fieldChecker } from "../../../routes/read_body.ts";
import { parseField } from "../../formats/binary_record.ts";
import { fileOf, type Folder } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import type { Task } from "../../jobs/queue.ts";
import type { Warning } from "../../warning.ts";
import { diskMemo, userCache } from "../deno/disk_memo.ts";
import { prepare } from "../deno/tasks/prepare.ts";
import { LARGEST_INPUT_BYTES } from "../deno/tasks/setting.ts";
import type { Arguments } from "./command.ts";
import { OutputFolder } from "./output_folder.ts";
import { ProgressBar } from "./progress_bar.ts";
import { failWith, flagOf, printWarnings, readInput } from "./send.ts";
import { toNumber } from "./table_request.ts";

export function needed(args: Arguments, flag: string): string {
  const value = args.text(flag);
  if (value === undefined) throw new InputError(`--${flag} is missing.`);
  return value;
}

/** One file, or for `-` standard input. */
export async function fileFolder(path: string): Promise<Folder> {
  return new Map([[path, fileOf(await readInput(path, { bodyBytes: LARGEST_INPUT_BYTES }))]]);
}

/** People write numbers that JSON does not allow, such as .5. */
function valueOf(text: string): unknown {
  const number = toNumber(text);
  return typeof number === "number" ? number : parseField(text);
}

/** The flags that set a schema's fields, checked as a request's would be. Those of `lists` are split at commas. */
export function settingsFrom(
  args: Arguments,
  schema: z.ZodObject,
  lists: string[],
  more: object = {},
): object {
  const given = Object.keys(schema.shape).filter((field) => args.has(flagOf(field))).map(
    (field) => {
      const text = args.text(flagOf(field))!;
      return [
        field,
        lists.includes(field) ? text.split(",").map((part) => valueOf(part.trim())) : valueOf(text),
      ];
    },
  );
  return fieldChecker(schema)({ ...Object.fromEntries(given), ...more });
}

/** Prints the result if that is asked for, and otherwise what `show` makes of it. */
export async function runTask<Result extends { warnings: Warning[] }>(
  args: Arguments,
  order: () => Promise<{ task: Task; inputs: Record<string, Folder>; out?: string }>,
  show: (result: Result) => string,
): Promise<void> {
  const bar = new ProgressBar();
  try {
    const { task, inputs, out } = await order(), cache = args.text("cache") ?? userCache();
    const folder = args.accepts("out") ? new OutputFolder(out ?? needed(args, "out")) : undefined;
    const run = await prepare(task, {
      inputs,
      threads: args.integer("threads", 1, 256),
      cache: diskMemo(cache),
      notes: diskMemo(cache),
      report: ({ stage, done, total }) => bar.update(stage, done, total!),
      save: (output) => folder!.save(output),
    });
    const result = (await run()).result as Result;
    bar.finish();
    console.log(args.has("json") ? JSON.stringify(result) : show(result));
    if (!args.has("json")) printWarnings(result.warnings, args);
  } catch (error) {
    bar.finish();
    if (error instanceof InputError) failWith(await problemFor(error).json(), args);
    throw error;
  }
}
