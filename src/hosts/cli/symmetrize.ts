import { InputError } from "../../input_error.ts";
import type { Symmetrized } from "../../symmetry/symmetrize/symmetrize.ts";
import { denoServices } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { printWarnings, readInput, send, SEND_FLAGS } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import { figure, table } from "./table.ts";
import { writeAtomically } from "./write_atomically.ts";

const FIELDS = ["group", "input", "output", "elements", "tolerance", "seconds", "seed"];

/** The route reads each field as JSON or else as text, and checks it. */
async function formFrom(args: Arguments, limit: { bodyBytes: number }): Promise<FormData> {
  const form = new FormData();
  const attach = async (field: string, path: string) =>
    form.set(field, new Blob([await readInput(path, limit)]));
  await attach("model", args.operand);
  for (const given of args.texts("inputs")) {
    const [, name, path] = /^([^=]+)=(.+)$/s.exec(given) ?? [];
    const isFile = await Deno.stat(given).then(() => true, () => false);
    await (name && !isFile ? attach(`namedInputs.${name}`, path) : attach("inputs", given));
  }
  for (const field of FIELDS) if (args.has(field)) form.set(field, args.text(field)!);
  return form;
}

function summary(
  { costFactor, checkedOn, before, after, changes = [] }: Omit<Symmetrized, "model">,
): string {
  const head = `The result runs the model ${costFactor} times.`;
  if (!before || !after) return head;
  const shown = (value: number | null) => value === null ? "infinite" : figure(value);
  const audits = Object.entries({ Before: before, After: after }).map((
    [when, { metrics, passed }],
  ) => [when, shown(metrics.relativeError.value), passed ? "pass" : "FAIL"]);
  const moves = changes.map((
    { output, relativeChange, largestChange, sizeRatio },
  ) => [output, ...[relativeChange, largestChange, sizeRatio].map(shown)]);
  return [
    head,
    table([[`On ${checkedOn} inputs`, "Relative error", "Audit"], ...audits]),
    table([["Output", "Relative change", "Largest change", "Size ratio"], ...moves]),
  ].join("\n\n");
}

export const symmetrize: Command = {
  name: "symmetry symmetrize",
  operand: "FILE",
  summary:
    "Average an ONNX model over a finite group. It exits with 1 if the result fails its audit.",
  flags: {
    group: { value: "GROUP", help: "S(n), Z(n), D(n) or explicit" },
    input: { value: "ACTION", help: "permute, vector, image or hue; or JSON, as for an audit" },
    output: { value: "ACTION", help: "The same for the outputs (default: invariant)" },
    out: { value: "FILE", help: "Where to save the new model" },
    inputs: {
      value: "[NAME=]FILE",
      repeatable: true,
      help: "Samples to audit on (default: random ones)",
    },
    elements: { value: "N", help: "The most that each audit tries (default: 16)" },
    tolerance: { value: "X", help: "On the relative error (default: by the precision)" },
    seconds: { value: "N", help: "The time allowed (default: 60)" },
    seed: { value: "N", help: "Picks the elements and any random inputs (default: 0)" },
    json: SEND_FLAGS.json,
  },
  async run(args) {
    const out = args.text("out");
    if (out === undefined && !args.has("json")) {
      throw new InputError("--out is missing. It names the new model's file.");
    }
    using services = denoServices(optionsFrom(args));
    const body = await formFrom(args, services);
    const text = await (await send(services, args, "/v1/symmetry/symmetrize", { body })).text();
    const { model, ...verdict } = JSON.parse(text);
    try {
      if (out !== undefined) writeAtomically(out, Uint8Array.fromBase64(model));
    } catch (error) {
      throw new InputError(`Cannot write ${out}: ${(error as Error).message}`);
    }
    if (verdict.after && !verdict.passed) Deno.exitCode = 1;
    if (args.has("json")) return console.log(text);
    console.log(summary(verdict));
    printWarnings(verdict.warnings, args);
    console.log(`\nSaved in ${out}`);
  },
};
