/** A discovery as text: the verdicts, and then each layer's paths. */
import type { Discovery } from "../../symmetry/discovery/discover.ts";
import { figure, table } from "./table.ts";

const percent = (share: number) => `${(100 * share).toFixed(1)}%`;

function conclusion({ best, candidates }: Discovery): string {
  if (best !== null) return `The best candidate that holds is ${best}.`;
  return candidates.every(({ verdict }) => verdict === "broken")
    ? "The data break every candidate."
    : "No candidate is shown to hold.";
}

export function discoveryReport(result: Discovery): string {
  const { candidates, layers, rows, tolerance } = result;
  const verdicts = table([
    ["Candidate", "Verdict", "Log evidence ratio", "Break", "Log evidence", "Explained"],
    ...candidates.map((own) => [
      own.group,
      own.verdict,
      own.logEvidenceRatio.toFixed(1),
      own.breaking > 0 ? percent(own.breaking) : "-",
      own.logEvidence.toFixed(1),
      percent(own.explained),
    ]),
    ["Every path", "", "", "", result.logEvidence.toFixed(1), percent(result.explained)],
  ]);
  const shares = layers.map(({ equivariantShare, paths }, i) =>
    table([
      [`Layer ${i + 1}`, "Parameters", "Effective", "Precision", "Share"],
      ...paths.map((own) => [
        own.path,
        String(own.parameters),
        own.effective.toFixed(1),
        own.precision === null ? "off" : figure(own.precision),
        percent(own.share),
      ]),
      ["Equivariant", "", "", "", percent(equivariantShare)],
    ])
  );
  const basis = `Fitted ${rows.fitted} of ${rows.given} rows, and held out ${rows.heldOut}. ` +
    `The noise is ${percent(result.noise)} of the outputs, and a break counts from ${
      percent(tolerance)
    }.`;
  return [conclusion(result), verdicts, basis, ...shares].join("\n\n");
}
