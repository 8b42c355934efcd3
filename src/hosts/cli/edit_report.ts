import type { EditReport } from "../../editing/report/compare.ts";
import { printable } from "../../formats/escape.ts";
import { table } from "./table.ts";

const MOST_SHOWN = 10;

export function scoreTable({ metrics, unedited }: Omit<EditReport, "edits">): string {
  const figure = (value?: number) => value?.toFixed(3) ?? "";
  return table([
    ["Score", "Before", "After", "95% interval", ""],
    ...Object.entries(metrics).map((
      [name, { value, interval, passed }],
    ) => [
      name,
      figure(unedited[name]),
      figure(value),
      interval.map(figure).join(" to "),
      passed === undefined ? "" : passed ? "pass" : "FAIL",
    ]),
  ]);
}

/** Of many edits, it shows those that failed first. */
export function editReport(
  report: EditReport & { method: string; device: string; settings: { layers?: number[] } },
): string {
  const { edits, method, device, settings: { layers } } = report;
  const shown = edits.length > MOST_SHOWN
    ? edits.toSorted((a, b) => +a.effective - +b.effective).slice(0, MOST_SHOWN)
    : edits;
  return [
    ...shown.flatMap((
      { prompt, before, after },
    ) => [
      JSON.stringify(prompt),
      `  before ${JSON.stringify(before)}`,
      `  after  ${JSON.stringify(after)}`,
    ]).map(printable),
    ...shown.length < edits.length
      ? [`and ${edits.length - shown.length} more, which --json shows`]
      : [],
    "",
    `${method}${
      layers ? ` in layers ${layers.join(", ")}` : ""
    }, on ${device}; measured on the saved files:`,
    scoreTable(report),
  ].join("\n");
}
