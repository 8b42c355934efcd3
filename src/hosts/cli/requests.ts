/** Commands whose input is a route's own request. */
import { BINARY_TYPE } from "../../../routes/read_body.ts";
import { readBinaryRecord } from "../../formats/binary_record.ts";
import { isSafetensors } from "../../formats/safetensors.ts";
import type { ModelCard } from "../../model_store.ts";
import type { Tensor } from "../../numeric/tensor.ts";
import type { Warning } from "../../warning.ts";
import { denoServices } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { printWarnings, readInput, send, SEND_FLAGS } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import { table } from "./table.ts";

const SHOWN_ROWS = 20;

/** Prints the reply itself under `--json`, and otherwise what `describe` makes of it. */
async function relay(
  args: Arguments,
  path: string,
  describe: (reply: Response, args: Arguments) => Promise<string>,
): Promise<void> {
  using services = denoServices(optionsFrom(args));
  const body = args.operand ? await readInput(args.operand, services) : undefined;
  const headers = {
    "content-type": body && isSafetensors(body) ? BINARY_TYPE : "application/json",
    accept: args.has("json") ? "application/json" : BINARY_TYPE,
  };
  const reply = await send(services, args, path, body && { headers, body });
  if (!args.has("json")) return console.log(await describe(reply, args));
  await reply.body?.pipeTo(Deno.stdout.writable, { preventClose: true });
  console.log();
}

function choiceCommand(
  route: string,
  summary: string,
  headline: (reply: Record<string, unknown>) => string,
): Command {
  const describe = async (response: Response, args: Arguments) => {
    const reply = readBinaryRecord(new Uint8Array(await response.arrayBuffer()));
    printWarnings(reply.warnings as Warning[], args);
    const error = Number(reply.errorEstimate).toExponential(1);
    return `${
      headline(reply)
    }\nMethod: ${reply.method}. Typical error of a log probability: ${error}.`;
  };
  return {
    name: `choice ${route}`,
    operand: "FILE",
    summary: `${summary} FILE is a request in JSON or safetensors; - is standard input.`,
    flags: SEND_FLAGS,
    run: (args) => relay(args, `/v1/choice/${route}`, describe),
  };
}

export const probabilities = choiceCommand(
  "probabilities",
  "Compute probit choice probabilities.",
  (reply) => {
    const { shape: [rows, K], data } = reply.probabilities as Tensor;
    const lines = Array.from({ length: Math.min(rows, SHOWN_ROWS) }, (_, row) => [
      `${row}`,
      ...Array.from(data.subarray(row * K, (row + 1) * K), (value) => value.toPrecision(6)),
    ]);
    const rest = rows > SHOWN_ROWS
      ? `\n... and ${rows - SHOWN_ROWS} more rows, which --json prints.`
      : "";
    return table([["row", ...Array.from({ length: K }, (_, j) => `P(${j})`)], ...lines]) + rest;
  },
);

export const logLikelihood = choiceCommand(
  "log-likelihood",
  "Compute a probit log-likelihood and its gradient.",
  (reply) => `Log-likelihood: ${reply.logLikelihood}`,
);

export const models: Command = {
  name: "models",
  summary: "List the trained models.",
  flags: SEND_FLAGS,
  run: (args) =>
    relay(args, "/v1/models", async (response) => {
      const cards: (ModelCard & { name: string })[] = (await response.json()).models;
      return table([["name", "kind"], ...cards.map(({ name, kind }) => [name, kind])]);
    }),
};
