import { basename, resolve } from "node:path";
import Papa from "papaparse";
import { printable } from "../../formats/escape.ts";
import { InputError } from "../../input_error.ts";
import { statOf } from "../../jobs/disk.ts";
import { CHECKPOINT_FILE } from "../../symmetry/scoring/checkpoints/task.ts";
import { skippedWarning } from "../../symmetry/scoring/data/collection.ts";
import { IMAGE_FILE } from "../../symmetry/scoring/images/task.ts";
import type { Scores } from "../../symmetry/scoring/mod.ts";
import { diskTree } from "../deno/disk_files.ts";
import { namesFolder } from "../model_folders.ts";
import { denoServices } from "../deno/services.ts";
import type { Command } from "./command.ts";
import { needed } from "./run_task.ts";
import { heldOutTable } from "./scorer_report.ts";
import { printWarnings, readInput, send, SEND_FLAGS } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import { figure, table } from "./table.ts";
import { FILE_FLAGS, fileFrom } from "./table_request.ts";

const SHOWN_ROWS = 20, SHOWN_COLUMNS = 9;

type Reply = Omit<Scores, "outputs" | "novelty" | "embeddings"> & {
  outputs: number[][];
  novelty: number[];
  embeddings?: number[][];
};

/** A header and a row for each example. Checkpoints come from the highest metric down. */
function rowsOf(
  { outputs, columns, labels, ranking, names, novelty, embeddings }: Reply,
  brief: boolean,
): (string | number | null)[][] {
  const shown = (row: number[]) =>
    !brief ? row : labels ? [Math.max(...row)] : row.slice(0, SHOWN_COLUMNS);
  const titles = brief && labels
    ? ["probability"]
    : shown(outputs[0]).map((_, j) => columns?.[j] ?? `y${j + 1}`);
  const features = (i: number) => !brief && embeddings?.[i] || [];
  return [
    [
      names ? "file" : "row",
      ...labels ? ["label"] : [],
      ...titles,
      "novelty",
      ...features(0).map((_, j) => `embedding${j + 1}`),
    ],
    ...(ranking ?? [...outputs.keys()]).slice(0, brief ? SHOWN_ROWS : Infinity).map((
      i,
    ) => [
      names?.[i] ?? `${i + 1}`,
      ...labels ? [labels[i]] : [],
      ...shown(outputs[i]),
      novelty[i],
      ...features(i),
    ]),
  ];
}

export const score: Command = {
  name: "symmetry score",
  operand: "DATA",
  summary:
    "Run an equivariant scorer. DATA is a table, array, image or checkpoint, or a folder or zip of the last two.",
  flags: {
    model: { value: "NAME|DIR", help: "A name that `probity models` lists, or a model's folder" },
    out: { value: "FILE", help: "Save every row as CSV" },
    embed: { help: "Add the invariant embeddings to --out or --json" },
    ...FILE_FLAGS,
    ...SEND_FLAGS,
  },
  async run(args) {
    const model = needed(args, "model"),
      isFolder = namesFolder(model),
      out = args.text("out"),
      body = new FormData(),
      path = args.operand;
    using services = denoServices(optionsFrom(args, { preferred: isFolder ? model : undefined }));
    body.set(
      "spec",
      JSON.stringify({
        model: isFolder ? basename(resolve(model)) : model,
        embed: args.has("embed"),
        ...fileFrom(args),
      }),
    );
    if (!statOf(path)?.isDirectory) {
      body.set("files", new Blob([await readInput(path, services)]), basename(path));
    } else {
      const tree = diskTree(path),
        files = [...tree].filter(([name]) => IMAGE_FILE.test(name) || CHECKPOINT_FILE.test(name));
      if (files.length === 0) {
        throw new InputError(`${path} has no .png, .jpg or .safetensors files.`);
      }
      for (const { message } of skippedWarning(tree.keys())) console.error(printable(message));
      for (const [name, file] of files) {
        body.append("files", new Blob([file.read(0, file.size).slice()]), name);
      }
    }
    const text = await (await send(services, args, "/v1/symmetry/score", { body })).text(),
      reply: Reply = JSON.parse(text);
    if (out !== undefined) {
      await Deno.writeTextFile(
        out,
        `${Papa.unparse(rowsOf(reply, false), { escapeFormulae: true, newline: "\n" })}\n`,
      ).catch((error) => {
        throw new InputError(`Cannot write ${out}: ${error.message}`);
      });
    }
    if (args.has("json")) return console.log(text);
    const rest = reply.outputs.length - SHOWN_ROWS;
    console.log([
      table(
        rowsOf(reply, true).map((row) =>
          row.map((cell) => typeof cell === "number" ? figure(cell) : printable(cell ?? "none"))
        ),
      ) +
      (out !== undefined
        ? `\nSaved in ${out}.`
        : rest > 0
        ? `\n... and ${rest} more, which --out FILE saves.`
        : ""),
      heldOutTable(reply.method, reply.heldOut),
      `Relative equivariance error on these inputs: ${
        reply.equivariance.relativeError?.toExponential(1) ?? "none"
      }`,
    ].join("\n\n"));
    printWarnings(reply.warnings, args);
  },
};
