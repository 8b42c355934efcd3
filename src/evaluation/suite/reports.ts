/** A suite's outcome as JUnit XML and as Markdown. Names and messages stay text in both. */
import { escapeMarkdown, escapeXml } from "../../formats/escape.ts";
import type { WorstCase } from "../likelihoods.ts";
import { type CheckOutcome, short } from "./outcome.ts";

export const METRIC_COLUMNS = ["Metric", "Value", "95% interval", "Floor", "Held to", "Result"];

export function metricRows({ metrics }: CheckOutcome): string[][] {
  return Object.entries(metrics).map((
    [name, { value, standardError, interval, floor, limit = "", passed }],
  ) => [
    name,
    short(value),
    standardError ? interval.map(short).join(" to ") : "",
    short(floor),
    limit,
    passed === undefined ? "" : passed ? "ok" : "FAIL",
  ]);
}

type AuditedCase = { input: number; element: string; output: string; absoluteError: number };

function worstCases({ worst }: { worst?: AuditedCase | WorstCase[] }): string[] {
  if (Array.isArray(worst)) {
    return worst.map(({ quantity, at, value, reference }) =>
      `Worst: ${quantity}[${at.join("][")}] is ${short(value)}, not ${short(reference)}.`
    );
  }
  return worst
    ? [
      `Worst: for input ${worst.input} under ${worst.element}, ${worst.output} is off by ${
        short(worst.absoluteError)
      }.`,
    ]
    : [];
}

export function notesOf({ status, reasons, warnings, details }: CheckOutcome): string[] {
  const others = warnings.filter(({ message }) => !reasons.includes(message));
  return [
    ...reasons,
    ...status === "failed" ? worstCases(details) : [],
    ...others.map(({ message }) => `Warning: ${message}`),
  ];
}

const countOf = (checks: CheckOutcome[], wanted: CheckOutcome["status"]) =>
  checks.filter(({ status }) => status === wanted).length;

export function tally(checks: CheckOutcome[]): string {
  const errors = countOf(checks, "error");
  return `${countOf(checks, "passed")} passed, ${countOf(checks, "failed")} failed` +
    (errors ? `, ${errors} could not be checked` : "");
}

export function junit(suite: string, checks: CheckOutcome[]): string {
  const cases = checks.flatMap((check) => {
    const { name, status, reasons, seconds } = check,
      tag = status === "failed" ? "failure" : "error";
    const rows = metricRows(check).map((cells) => cells.filter(Boolean).join("  "));
    const lines = (texts: string[]) => texts.map(escapeXml).join("\n");
    return [
      `    <testcase classname="${escapeXml(suite)}" name="${escapeXml(name)}" time="${
        seconds.toFixed(3)
      }">`,
      ...status === "passed"
        ? []
        : [`      <${tag} message="${escapeXml(reasons[0] ?? status)}">${lines(reasons)}</${tag}>`],
      `      <system-out>${lines([...rows, ...notesOf(check)])}</system-out>`,
      "    </testcase>",
    ];
  });
  const seconds = checks.reduce((sum, check) => sum + check.seconds, 0).toFixed(3);
  const totals =
    `name="${escapeXml(suite)}" tests="${checks.length}" failures="${countOf(checks, "failed")}" ` +
    `errors="${countOf(checks, "error")}" time="${seconds}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite ${totals}>`,
    ...cases,
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}

const HEADINGS = { passed: "Passed", failed: "FAILED", error: "ERROR" };

export function markdown(suite: string, checks: CheckOutcome[]): string {
  const row = (cells: string[]) => `| ${cells.join(" | ")} |`;
  const sections = checks.flatMap((check) => {
    const rows = metricRows(check).map((cells) => row(cells.map(escapeMarkdown)));
    return [
      `## ${HEADINGS[check.status]}: ${escapeMarkdown(check.name)}`,
      notesOf(check).map((note) => `- ${escapeMarkdown(note)}`).join("\n"),
      rows.length
        ? [row(METRIC_COLUMNS), row(METRIC_COLUMNS.map(() => "---")), ...rows].join("\n")
        : "",
    ];
  });
  return `${
    [`# ${escapeMarkdown(suite)}`, `${tally(checks)}.`, ...sections].filter(Boolean).join("\n\n")
  }\n`;
}
