import { STREAM_TYPE } from "../../../routes/stream_reply.ts";
import type { Fit, FitProgress } from "../../choice/estimation/mod.ts";
import { InputError } from "../../input_error.ts";
import { denoServices } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { describeFit, latexTable } from "./fit_report.ts";
import { ProgressBar } from "./progress_bar.ts";
import { failWith, printWarnings, send } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import {
  type FieldFlag,
  fieldsFrom,
  listFlag,
  mapFlag,
  numberFlag,
  TABLE_FLAGS,
  tableForm,
  toNumber,
  TRAILING_FLAGS,
} from "./table_request.ts";

const FIELDS: Record<string, FieldFlag> = {
  formula: { value: "TEXT", help: "choice ~ generic | case-specific | alternative-specific" },
  base: { value: "NAME", help: "The alternative that the others are compared with" },
  ...TABLE_FLAGS,
  codes: mapFlag("1=A,2=B", "What the values of the choice's column stand for"),
  reference: mapFlag("NAME=VALUE", "The reference value of a categorical variable"),
  ranked: { help: "The outcome is ranks, with 1 the best" },
  family: { value: "NAME", help: "probit (the default) or logit" },
  errors: {
    value: "NAME",
    help: "normal (the default), gumbel, or t with its degrees of freedom, as in t:5",
    read: ([text]) => {
      const [family, df] = text.split(":");
      return { family, df: df && toNumber(df) };
    },
  },
  covariance: { value: "NAME", help: "full (the default), factor, diagonal or independent" },
  factors: numberFlag("For a factor covariance (default: 1)"),
  "first-variance": numberFlag("The variance of the first utility difference (default: 1)"),
  random: listFlag("Coefficients that are normal across cases"),
  "random-correlated": { help: "Let the random coefficients be correlated" },
  fixed: mapFlag("NAME=N", "Hold a parameter at a value", toNumber),
  penalty: numberFlag("The strength of a pull towards independent errors (default: 0)"),
  "standard-errors": { value: "NAME", help: "hessian, opg, sandwich or cluster" },
  cluster: { value: "COLUMN", help: "Cluster the standard errors by this" },
};

/** Shows the stream's progress, and returns its result. */
async function follow(reply: Response, args: Arguments): Promise<Fit> {
  const bar = new ProgressBar();
  let rest = "";
  for await (const text of reply.body!.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    for (const { progress, result, problem } of lines.map((line) => JSON.parse(line))) {
      if (!progress) bar.finish();
      if (problem) failWith(problem, args);
      if (result) return result;
      const { stage, done, total, logLikelihood }: FitProgress = progress;
      if (total) bar.update(stage, done, total);
      else {bar.note(
          stage,
          logLikelihood === undefined
            ? ""
            : `step ${done}  log-likelihood ${logLikelihood.toFixed(4)}`,
        );}
    }
  }
  throw new Error("The fit ended without a result.");
}

export const fit: Command = {
  name: "choice fit",
  operand: "FILE",
  summary: "Fit a multinomial probit. FILE is a CSV or other text table, .xlsx or .dta.",
  flags: {
    ...FIELDS,
    "no-recheck": { help: "Do not recheck an approximate fit with GHK" },
    out: { value: "FILE", help: "Save the fit as JSON, for `choice predict`" },
    latex: { help: "Print the table as LaTeX" },
    ...TRAILING_FLAGS,
  },
  async run(args) {
    using services = denoServices(optionsFrom(args));
    const out = args.text("out"),
      fields = { ...fieldsFrom(args, FIELDS), recheck: args.has("no-recheck") ? false : undefined };
    const body = await tableForm(services, args, fields);
    if (out !== undefined && await sameFile(out, args.operand)) {
      throw new InputError("--out is the data file. Give another name.");
    }
    const result = await follow(
      await send(services, args, "/v1/choice/fit", { body, headers: { accept: STREAM_TYPE } }),
      args,
    );
    console.log(
      args.has("json")
        ? JSON.stringify(result)
        : args.has("latex")
        ? latexTable(result)
        : describeFit(result),
    );
    printWarnings(result.warnings, args);
    if (out !== undefined) {
      await Deno.writeTextFile(out, `${JSON.stringify(result)}\n`).catch((error) => {
        throw new InputError(`Cannot write ${out}: ${error.message}`);
      });
    }
    if (!result.converged) Deno.exitCode = 1;
  },
};

async function sameFile(...paths: string[]): Promise<boolean> {
  const [first, second] = await Promise.all(
    paths.map((path) => Deno.realPath(path).catch(() => path)),
  );
  return first === second;
}
