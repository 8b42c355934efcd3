// @ts-check
import { fill, find, html, svg } from "../dom.js";
import { acceptDrops, FileField } from "../file_field.js";
import { count, fixed, significant } from "../format.js";
import { guessFormula } from "../guess_formula.js";
import { Panel } from "../panel.js";
import { card, note, table, trust } from "../report.js";
import { Substitution } from "./substitution.js";

/**
 * @typedef {object} Coefficient
 * @property {string} name
 * @property {number} estimate
 * @property {number | null} standardError
 * @property {number | null} z
 * @property {number | null} pValue
 */

const EXAMPLE = "commute.csv", PEEK_BYTES = 16384, Z_95 = 1.96;
const ERRORS_FROM = {
  hessian: "the Hessian",
  sandwich: "the sandwich",
  opg: "the scores' outer product",
  cluster: "clustered scores",
};

/** Each is on a scale of its own, since all that it shows is how clear of zero it is. @param {Coefficient} coefficient */
function intervalGlyph({ estimate, standardError }) {
  if (!standardError) return undefined;
  const reach = Z_95 * standardError, scale = 32 / (Math.abs(estimate) + reach);
  const [low, high] = [estimate - reach, estimate + reach];
  const label = `${significant(low)} to ${significant(high)}`;
  return svg(
    "svg",
    { class: `glyph ${low * high > 0 ? "clear" : ""}`, viewBox: "-36 -8 72 16", role: "img" },
    svg("title", {}, label),
    svg("path", { class: "zero", d: "M0,-8V8" }),
    svg("path", { d: `M${scale * low},0H${scale * high}` }),
    svg("circle", { cx: scale * estimate, r: 2.8 }),
  );
}

/** @param {Coefficient[]} coefficients */
function coefficientTable(coefficients) {
  const rows = coefficients.map((row) => [
    row.name,
    significant(row.estimate),
    significant(row.standardError),
    fixed(row.z, 1),
    (row.pValue ?? 1) < 0.001 ? "<0.001" : fixed(row.pValue, 3),
    intervalGlyph(row),
  ]);
  return table(["Parameter", "Estimate", "Std. error", "z", "p", "95%"], rows);
}

/** @param {any} fit */
function summary(fit) {
  const { converged, warnings, recheck, logit } = fit, gain = logit.aic - fit.aic;
  const detail = `${count(fit.cases)} cases, ${fit.model.alternatives.length} alternatives, ` +
    `${count(fit.evaluations)} evaluations of the likelihood.`;
  return trust(
    { good: converged, title: converged ? "Converged" : "Not converged", detail, warnings },
    [
      ["Log-likelihood", fixed(fit.logLikelihood, 2), `logit ${fixed(logit.logLikelihood, 2)}`],
      [
        "AIC",
        fixed(fit.aic, 1),
        `${fixed(Math.abs(gain), 1)} ${gain < 0 ? "over" : "under"} logit`,
      ],
      ["Error estimate", significant(fit.errorEstimate), "of a log probability"],
      [
        "Method",
        fit.method,
        recheck
          ? `GHK would move an estimate ${fixed(recheck.largestMove, 2)} s.e. at most`
          : "for the likelihood",
      ],
    ],
  );
}

export function fitPanel() {
  /** @returns {import("../api.js").Step} */
  const fitStep = () => ({
    name: "fit",
    path: "/v1/choice/fit",
    files: { data: data.source },
    fields: {
      formula: panel.field("formula").value,
      ...Object.fromEntries(
        ["case", "alternative", "base", "covariance"].map((name) => [name, panel.text(name)]),
      ),
      dropMissing: panel.field("dropMissing").checked || undefined,
    },
    show: "coefficients",
  });
  /** @type {Substitution | undefined} */
  let substitution;
  /** @type {Panel} */
  const panel = new Panel("fit", () => [fitStep(), ...substitution?.steps(data.source) ?? []]);
  const { output } = panel, columns = find(".columns", panel.form);

  function forget() {
    substitution?.output.abort();
    substitution = undefined;
    panel.refresh();
  }

  function run() {
    forget();
    const step = fitStep(), { source } = data;
    output.run(async (caller) => {
      output.say("Fitting…");
      const fit = await caller.callWithProgress(step, ({ stage, logLikelihood }) => {
        output.say(logLikelihood ? `${stage}: log-likelihood ${fixed(logLikelihood, 2)}` : stage);
      });
      const from = ERRORS_FROM[/** @type {keyof ERRORS_FROM} */ (fit.standardErrors)];
      substitution = new Substitution(fit, source, () => panel.refresh());
      output.show(
        summary(fit),
        html(
          "div",
          { class: "pair" },
          card(
            "Coefficients",
            coefficientTable(fit.coefficients),
            note(`Against ${fit.model.base}, with standard errors from ${from}.`),
          ),
          substitution.element,
        ),
      );
      panel.refresh();
    });
  }

  /** @param {File} file */
  async function open(file) {
    output.abort();
    const start = await file.slice(0, PEEK_BYTES).text().catch(() => "");
    if (data.source.blob !== file) return;
    const { names, guess } = guessFormula(/\.(xlsx|dta)$/i.test(file.name) ? "" : start);
    fill(columns, {}, names.length > 0 && `Columns: ${names.join(", ")}`);
    panel.set({ base: "", ...guess });
    run();
  }

  const data = new FileField(panel.field("data"), EXAMPLE, open);
  acceptDrops(panel.section, data.take);
  panel.form.addEventListener("submit", run);
  panel.onClick("example", () => {
    panel.form.reset();
    columns.replaceChildren();
    data.useExample(EXAMPLE);
    run();
  });
  run();
}
