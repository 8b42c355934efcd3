/** A fit as a journal would print it. */
import type { Fit } from "../../choice/estimation/mod.ts";
import { figure, table } from "./table.ts";

type Coefficient = Fit["coefficients"][number];

const GROUPS = {
  utility: "Utility",
  random: "Random coefficients",
  covariance: "Error covariance",
};
const STANDARD_ERRORS = {
  hessian: "from the Hessian",
  opg: "from the outer product of the scores",
  sandwich: "robust (sandwich)",
  cluster: "clustered",
};
const STARS = [[0.001, "***"], [0.01, "**"], [0.05, "*"]] as const;

/** Zero is the edge of a variance's range, where the usual test does not hold. */
function tested({ name, kind, pValue }: Coefficient): number | null {
  return kind !== "utility" && /^(var|sd|uniqueness)\(/.test(name) ? null : pValue;
}

function stars(coefficient: Coefficient): string {
  return STARS.find(([level]) => (tested(coefficient) ?? 1) < level)?.[1] ?? "";
}

function grouped({ coefficients }: Fit): [title: string, members: Coefficient[]][] {
  return Object.entries(GROUPS)
    .map((
      [kind, title],
    ): [string, Coefficient[]] => [title, coefficients.filter((each) => each.kind === kind)])
    .filter(([, members]) => members.length > 0);
}

function title({ model }: Fit): string {
  const { family = "normal", df } = model.errors ?? {};
  if (family === "normal") return `Multinomial ${model.family}`;
  return family === "t"
    ? `Choice model with t errors (${df} degrees of freedom)`
    : "Choice model with correlated Gumbel errors";
}

function footnote({ standardErrors, clusters, errorCovariance, model }: Fit): string {
  const scale = errorCovariance
    ? ` Errors are differenced against it, and the variance for ${
      errorCovariance.alternatives[0]
    } is ${errorCovariance.covariance[0][0].toPrecision(3).replace(/\.0+$/, "")}.`
    : "";
  return `Standard errors are ${STANDARD_ERRORS[standardErrors]}${
    clusters ? `, in ${clusters} groups` : ""
  }. The base is ${model.base}.${scale}`;
}

function coefficientRow(coefficient: Coefficient): string[] {
  const { name, estimate, standardError, z, fixed } = coefficient, p = tested(coefficient);
  const test = p === null ? ["", ""] : [z!.toFixed(2), p < 0.001 ? "<0.001" : p.toFixed(3)];
  return [
    `  ${name}`,
    figure(estimate),
    standardError === null ? fixed ? "fixed" : "n/a" : figure(standardError),
    ...test,
    stars(coefficient).padEnd(3),
  ];
}

export function describeFit(fit: Fit): string {
  const { errorCovariance: errors, recheck, model } = fit;
  const left = [[fit.excludedCases, "left out"], [fit.droppedCases, "dropped"]].filter(([count]) =>
    count
  ).map((pair) => pair.join(" "));
  const scores = (
    name: string,
    score: Fit["logit"],
  ) => [name, ...[score.logLikelihood, score.aic, score.bic].map((x) => x.toFixed(4))];
  const accuracy = fit.method === "exact"
    ? ""
    : `, with a typical error of ${fit.errorEstimate.toExponential(1)} in a log probability`;
  return [
    `${title(fit)}: ${model.formula}\n${fit.cases} cases${
      left.length ? ` (${left.join(", ")})` : ""
    }; alternatives ${model.alternatives.join(", ")}`,
    table([
      ["", "Estimate", "Std. error", "z", "P>|z|", ""],
      ...grouped(fit).flatMap((
        [name, members],
      ) => [[name, "", "", "", "", ""], ...members.map(coefficientRow)]),
    ]),
    `${STARS.map(([level, mark]) => `${mark} p < ${level}`).join(", ")}.\n${
      footnote(fit).replace(/\. The base/, ".\nThe base")
    }`,
    errors && errors.alternatives.length > 1 && table([
      ["Correlations", ...errors.alternatives],
      ...errors.correlation.map((
        row,
        i,
      ) => [`  ${errors.alternatives[i]}`, ...row.map((r, j) => j <= i ? r.toFixed(3) : "")]),
    ]),
    table([
      ["", "Log-likelihood", "AIC", "BIC"],
      scores("This model", fit),
      ...errors ? [scores("Logit", fit.logit)] : [],
    ]),
    `${
      fit.converged ? "Converged" : "DID NOT CONVERGE"
    } after ${fit.evaluations} evaluations. Method: ${fit.method}${accuracy}.` +
    (recheck
      ? `\nGHK with ${recheck.draws} draws would move no estimate by more than ${
        recheck.largestMove.toPrecision(2)
      } standard errors.`
      : ""),
  ].filter(Boolean).join("\n\n");
}

const LATEX_WORDS: Record<string, string> = {
  "\\": "textbackslash",
  "~": "textasciitilde",
  "^": "textasciicircum",
  "<": "textless",
  ">": "textgreater",
  "|": "textbar",
};

function latex(text: string): string {
  return text.replace(
    /[\\~^<>|#$%&_{}]/g,
    (mark) => mark in LATEX_WORDS ? `\\${LATEX_WORDS[mark]}{}` : `\\${mark}`,
  ).replace(/\s+/g, " ");
}

/** For the booktabs package. */
export function latexTable(fit: Fit): string {
  // The braces keep a name that starts with [ or * from being read as part of the last line's end.
  const line = (name: string, ...cells: string[]) => `{${name}} & ${cells.join(" & ")} \\\\`;
  const row = (coefficient: Coefficient) => {
    const { name, estimate, standardError } = coefficient;
    return line(
      `\\quad ${latex(name)}`,
      `$${figure(estimate)}^{${stars(coefficient)}}$`,
      standardError === null ? "" : `$(${figure(standardError)})$`,
    );
  };
  const totals = {
    "Log-likelihood": fit.logLikelihood.toFixed(2),
    AIC: fit.aic.toFixed(2),
    BIC: fit.bic.toFixed(2),
    Cases: fit.cases,
  };
  return [
    "\\begin{table}\n\\centering",
    `\\caption{${latex(title(fit))}}`,
    "\\begin{tabular}{lrr}\n\\toprule",
    line("", "Estimate", "Std.\\ error"),
    ...grouped(fit).flatMap((
      [name, members],
    ) => ["\\midrule", line(`\\emph{${name}}`, "", ""), ...members.map(row)]),
    "\\midrule",
    ...Object.entries(totals).map(([name, value]) => line(name, `$${value}$`, "")),
    "\\bottomrule\n\\end{tabular}\n",
    `{\\footnotesize ${latex(footnote(fit))} ${
      STARS.map(([level, mark]) => `$^{${mark}}p<${level}$`).join(", ")
    }.}`,
    "\\end{table}",
  ].join("\n");
}
