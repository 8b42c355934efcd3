import { basename, extname, resolve } from "node:path";
import { SAMPLE_FORMATS, VERDICT_HEADER } from "../../../routes/samples.ts";
import { InputError, quote } from "../../input_error.ts";
import type { SampleReply } from "../../sampling/mod.ts";
import { namesFolder } from "../model_folders.ts";
import { denoServices } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { printWarnings, send, SEND_FLAGS } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import { figure, table } from "./table.ts";

type Verdict = Pick<SampleReply, "diagnostics" | "warnings" | "seed" | "steps" | "target">;

/** The route checks the ranges. */
function numberFrom(args: Arguments, flag: string): number | string | undefined {
  const text = args.text(flag);
  return text?.trim() && Number.isFinite(+text) ? +text : text;
}

function requestFrom(args: Arguments, model: string): object {
  const [count, ess, steps, seed, temperature, stages, moves] = [
    "count",
    "ess",
    "steps",
    "seed",
    "temperature",
    "stages",
    "moves",
  ].map((flag) => numberFrom(args, flag));
  const refines = args.has("refine") || args.has("stages") || args.has("moves");
  return {
    ...{ model, count, ess, steps, seed, temperature },
    refine: refines ? { stages, moves } : undefined,
    folds: args.text("folds"),
    device: args.text("device"),
    resample: args.has("resample"),
    smooth: args.has("smooth"),
    axes: args.text("axes")?.split(",").map(Number),
  };
}

function formatOf(path: string): string {
  const format = extname(path).slice(1).toLowerCase(), known = Object.keys(SAMPLE_FORMATS);
  if (known.includes(format)) return format;
  throw new InputError(`--out is ${quote(path)}, but must end in .${known.join(", .")}.`);
}

/** A file that was there is replaced only by a whole new one. */
async function save(path: string, reply: () => Promise<Response>): Promise<Response> {
  const partial = `${path}.partial`,
    refuse = (error: Error) => {
      throw new InputError(`Cannot write ${path}: ${error.message}`);
    };
  // Before the work, so that a bad path costs nothing.
  await Deno.writeFile(partial, new Uint8Array()).catch(refuse);
  try {
    const response = await reply();
    await Deno.writeFile(partial, response.body!).catch(refuse);
    await Deno.rename(partial, path).catch(refuse);
    return response;
  } finally {
    await Deno.remove(partial).catch(() => {});
  }
}

function summary({ diagnostics, seed, steps, target }: Verdict): string {
  const { ess, essFraction, logZ, logZStandardError, elbo, paretoK, foldedShare } = diagnostics;
  const shown = (value: number | null) => value === null ? "none" : figure(value);
  return `${target} in ${steps} step${steps > 1 ? "s" : ""}, seed ${seed}\n\n` + table([
    ["Effective sample size", ess.toFixed(0)],
    ["As a fraction", shown(essFraction)],
    ["log Z", logZ?.toFixed(5) ?? "none"],
    ["Its standard error", logZStandardError?.toFixed(5) ?? "none"],
    ["ELBO", elbo?.toFixed(4) ?? "none"],
    ["Pareto k", paretoK?.toFixed(2) ?? "none"],
    ["Folded share", shown(foldedShare)],
    ["Reliable", diagnostics.reliable ? "yes" : "NO"],
  ]);
}

export const sample: Command = {
  name: "sample",
  summary: "Draw weighted samples from a trained sampler.",
  flags: {
    model: { value: "NAME|DIR", help: "A name that `probity models` lists, or a model's folder" },
    count: { value: "N", help: "Draws (default: 1000)" },
    ess: { value: "N", help: "In place of --count: the effective sample size to reach" },
    steps: { value: "N", help: "From 1 to 128 (default: the model's own choice)" },
    seed: { value: "N", help: "Repeats a run (default: a fresh one)" },
    temperature: { value: "T", help: "Weight the draws for exp(-E / T)" },
    refine: { help: "Anneal the draws to the target by SMC" },
    stages: { value: "N", help: "Stages of that refinement (default: 4)" },
    moves: { value: "N", help: "Langevin moves in each stage (default: 1)" },
    folds: { value: "REMEDY", help: "auto (the default), drop or invert" },
    resample: { help: "Give draws of equal weight" },
    smooth: { help: "Add Pareto-smoothed log weights" },
    out: {
      value: "FILE",
      help: "Save the draws as .csv, .npy, .json or .safetensors, or plot as .svg",
    },
    axes: { value: "I,J", help: "The plot's coordinates (default: 1,2)" },
    device: { value: "NAME", help: "auto (the default), webgpu or wasm" },
    ...SEND_FLAGS,
  },
  async run(args) {
    const model = args.text("model"), out = args.text("out");
    if (model === undefined) {
      throw new InputError("--model is missing. `probity models` lists them.");
    }
    if (out !== undefined && args.has("json")) {
      throw new InputError("Give --out or --json, not both.");
    }
    const isFolder = namesFolder(model);
    using services = denoServices(optionsFrom(args, { preferred: isFolder ? model : undefined }));
    const format = out !== undefined ? formatOf(out) : args.has("json") ? "json" : "npy";
    const request = requestFrom(args, isFolder ? basename(resolve(model)) : model);
    const ask = () =>
      send(services, args, "/v1/samples", { body: JSON.stringify({ ...request, format }) });
    const reply = out === undefined ? await ask() : await save(out, ask);
    if (args.has("json")) {
      await reply.body?.pipeTo(Deno.stdout.writable, { preventClose: true });
      return console.log();
    }
    const verdict: Verdict = JSON.parse(reply.headers.get(VERDICT_HEADER)!);
    console.log(summary(verdict));
    printWarnings(verdict.warnings, args);
    console.log(
      `\n${out === undefined ? "Add --out FILE or --json for the draws." : `Saved in ${out}`}`,
    );
  },
};
