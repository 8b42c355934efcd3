// @ts-check
/** The red bus and the blue bus: the more alike two alternatives are, the more they act as one. */
import { Chart, seriesClass, seriesName } from "../chart.js";
import { html } from "../dom.js";
import { fixed, percent, signed, significant } from "../format.js";
import { Panel } from "../panel.js";
import { card, note, table, trust } from "../report.js";

/** In the order of the series' colours. */
const ALTERNATIVES = [["blue", "Blue bus"], ["red", "Red bus"], ["car", "Car"]];
const PATH = "/v1/choice/probabilities", DEGREES_OF_FREEDOM = 4;
/** Closer together towards 1, where the shares move fastest. */
const CORRELATIONS = Array.from({ length: 41 }, (_, i) => 0.99 - 1.98 * (1 - i / 40) ** 2);

/** @param {number} correlation */
const covarianceAt = (correlation) => [[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]];

/** @param {number[][]} curves @param {number} correlation @param {number[]} shares */
function plot(curves, correlation, shares) {
  const high = Math.min(1, Math.max(0.6, 1.08 * Math.max(...curves.flat())));
  const chart = new Chart(
    "Each share against the correlation between the buses",
    { low: -1, high: 1.02, title: "Correlation between the buses", label: (x) => fixed(x, 1) },
    { low: 0, high, title: "Share", label: (y) => percent(y, 0) },
    520,
    330,
  );
  chart.path("rule", [[correlation, 0], [correlation, high]]);
  ALTERNATIVES.forEach(([, name], k) => {
    chart.path(`line ${seriesClass(k)}`, curves.map((row, i) => [CORRELATIONS[i], row[k]]));
    chart.dot(seriesClass(k), correlation, shares[k], `${name}: ${percent(shares[k])}`);
  });
  return chart.element;
}

/** @param {number[]} shares */
function stackedBar(shares) {
  const pieces = shares.map((share, k) => {
    const piece = html("span", { class: seriesClass(k) }, share > 0.1 && percent(share, 0));
    piece.style.flexGrow = `${share}`;
    return piece;
  });
  return html("div", { class: "stack", "aria-hidden": "true" }, pieces);
}

export function sharesPanel() {
  /** @param {number[][] | number[][][]} covariance @param {number} rows */
  function stepFor(covariance, rows) {
    const family = panel.text("family");
    const fields = {
      utilities: Array(rows).fill(ALTERNATIVES.map(([field]) => panel.number(field))),
      covariance,
      errors: family && { family, df: family === "t" ? DEGREES_OF_FREEDOM : undefined },
      method: panel.text("method"),
    };
    return { name: "shares", path: PATH, fields, show: "probabilities" };
  }
  const correlation = () => Number(panel.text("correlation"));
  /** @type {Panel} */
  const panel = new Panel("shares", () => [stepFor(covarianceAt(correlation()), 1)]);
  /** The curves do not depend on the slider, so moving it sends one small request. */
  let background = { key: "", probabilities: /** @type {number[][]} */ ([]) };

  const run = () =>
    panel.output.run(async (caller) => {
      const at = correlation(), all = [0, ...CORRELATIONS];
      const sweep = stepFor(all.map(covarianceAt), all.length), key = JSON.stringify(sweep);
      const reply = await caller.call(stepFor(covarianceAt(at), 1));
      if (key !== background.key) background = { key, ...await caller.call(sweep) };
      const { probabilities: [shares], method, errorEstimate, warnings } = reply;
      const [uncorrelated, ...curves] = background.probabilities;
      const title = method === "exact" ? "Exact" : "Approximate";
      const detail = `Three alternatives, with a correlation of ${fixed(at, 2)} between the buses.`;
      const rows = ALTERNATIVES.map(([, name], k) => [
        seriesName(name, k),
        fixed(shares[k], 6),
        signed(fixed(100 * (shares[k] - uncorrelated[k]), 1)),
      ]);
      panel.output.show(
        trust({ good: true, title, detail, warnings }, [
          ["Car", percent(shares[2]), `${percent(uncorrelated[2])} if uncorrelated`],
          ["Either bus", percent(1 - shares[2]), `${percent(1 - uncorrelated[2])} if uncorrelated`],
          ["Error estimate", significant(errorEstimate), "of a log probability"],
          ["Method", method, reply.draws ? `${reply.draws} draws` : "without simulation"],
        ]),
        html(
          "div",
          { class: "pair" },
          card(
            "Shares",
            stackedBar(shares),
            table(["Alternative", "Probability", "Points from correlation"], rows),
            note(
              "A logit cannot tell that two buses are alike, so a new one takes from the car and " +
                "the old bus in proportion. With correlated errors, it takes more from the bus.",
            ),
          ),
          card("Across all correlations", plot(curves, at, shares)),
        ),
      );
    });

  panel.form.addEventListener("input", run);
  panel.refresh();
  run();
}
