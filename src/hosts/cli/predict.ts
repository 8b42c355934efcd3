import type { Prediction } from "../../choice/estimation/mod.ts";
import { InputError, quote } from "../../input_error.ts";
import { denoServices } from "../deno/services.ts";
import type { Arguments, Command } from "./command.ts";
import { printWarnings, readInput, send } from "./send.ts";
import { optionsFrom } from "./service_flags.ts";
import { figure, table } from "./table.ts";
import {
  type FieldFlag,
  fieldsFrom,
  items,
  listFlag,
  numberFlag,
  TABLE_FLAGS,
  tableForm,
  TRAILING_FLAGS,
} from "./table_request.ts";

const FIELDS: Record<string, FieldFlag> = {
  effects: {
    ...listFlag("Variables to give marginal effects and elasticities for, or all"),
    read: (texts) => texts[0] === "all" || items(texts),
  },
  "as-fitted": { help: "FILE is the fitted data: use just the cases that the fit used" },
  price: { value: "NAME", help: "The coefficient to measure willingness to pay in" },
  level: numberFlag("Of the intervals (default: 0.95)"),
  probabilities: { help: "Add each case's probabilities, which --json prints" },
  ...TABLE_FLAGS,
};

function scenariosFrom(args: Arguments): object[] | undefined {
  const set = args.texts("set").map((text) => {
    const [, variable, alternative, to] = /^\s*([^:=]+?)\s*(?::\s*([^=]+?)\s*)?=(.+)$/.exec(text) ??
      [];
    if (to) return { variable, alternative, to };
    throw new InputError(
      `--set has ${quote(text)}, but takes VARIABLE=VALUE or VARIABLE:ALTERNATIVE=VALUE.`,
    );
  });
  return set.length > 0 || args.has("remove")
    ? [{ name: "the scenario", set, remove: items(args.texts("remove")) }]
    : undefined;
}

function describe(prediction: Prediction): string {
  const { level, scenarios = [] } = prediction, percent = `${+(100 * level).toFixed(4)}%`;
  type Row = NonNullable<Prediction["shares" | "marginalEffects" | "willingnessToPay"]>[number];
  const label = (row: Row) => {
    if (!("on" in row)) return "name" in row ? row.name : row.alternative;
    return `${row.variable}${row.level === null ? "" : `=${row.level}`}${
      row.of === null ? "" : ` of ${row.of}`
    }, on ${row.on}`;
  };
  const part = (title: string, rows: Row[] = []) =>
    rows.length > 0 && table([
      [title, "Estimate", "Std. error", `${percent} from`, "to"],
      ...rows.map((
        row,
      ) => [
        `  ${label(row)}`,
        ...[row.estimate, row.standardError, row.lower, row.upper].map(figure),
      ]),
    ]);
  return [
    part(`Shares of ${prediction.cases} cases`, prediction.shares),
    ...scenarios.flatMap((
      { name, shares, changes },
    ) => [part(`Shares in ${name}`, shares), part(`Changes in ${name}`, changes)]),
    part("Average marginal effects", prediction.marginalEffects),
    part("Elasticities", prediction.elasticities),
    part("Willingness to pay", prediction.willingnessToPay),
  ].filter(Boolean).join("\n\n");
}

export const predict: Command = {
  name: "choice predict",
  operand: "[FILE]",
  summary: "Predict from a fitted model. FILE has the cases to predict for.",
  flags: {
    model: { value: "FILE", help: "A fit saved by `choice fit --out`" },
    set: { value: "TEXT", repeatable: true, help: "A change to make, as in 'cost:bus=cost * 1.1'" },
    remove: listFlag("Alternatives to take away"),
    ...FIELDS,
    ...TRAILING_FLAGS,
  },
  async run(args) {
    using services = denoServices(optionsFrom(args));
    const body = await tableForm(services, args, {
        ...fieldsFrom(args, FIELDS),
        scenarios: scenariosFrom(args),
      }),
      path = args.text("model");
    if (path !== undefined) body.set("model", new Blob([await readInput(path, services)]));
    const prediction: Prediction =
      await (await send(services, args, "/v1/choice/predict", { body })).json();
    console.log(args.has("json") ? JSON.stringify(prediction) : describe(prediction));
    printWarnings(prediction.warnings, args);
  },
};
