// @ts-check
/** Where a fitted model says that people go as one variable changes. */
import { Chart, seriesClass, seriesName } from "../chart.js";
import { html } from "../dom.js";
import { fixed, percent, signed } from "../format.js";
import { term } from "../guess_formula.js";
import { Output } from "../output.js";
import { card, note, table, warningList } from "../report.js";

/** @typedef {{alternative: string, estimate: number, standardError: number, lower: number, upper: number}} Share */

const FACTORS = [0.5, 0.75, 0.9, 1.1, 1.25, 1.5], TABULATED = 1.1;
const NOT_VARIABLES = ["alternative", "and", "or", "not", "in", "true", "false"];

/** @param {number} factor */
const change = (factor) => signed(percent(factor - 1, 0));

/** Those that can be scaled. @param {{formula: string, categories: {term: string}[]}} model */
function variablesOf({ formula, categories }) {
  const skipped = [
    ...NOT_VARIABLES,
    ...categories.map(({ term }) => term.replace(/^factor\((.*)\)$/, "$1").replaceAll("`", "")),
  ].map((name) => name.toLowerCase());
  const words = formula.slice(formula.indexOf("~"))
    .matchAll(/"[^"]*"|'[^']*'|\d[\w.]*|`([^`]+)`|([\p{L}_][\p{L}\d_.]*)(\s*\()?/gu);
  const names = [...words].flatMap(([, quoted, plain, call]) => call ? [] : quoted ?? plain ?? []);
  return [...new Set(names)].filter((name) => !skipped.includes(name.toLowerCase()));
}

/** @param {string} label @param {string[]} names */
function selectOf(label, names) {
  const options = names.map((name) => html("option", { value: name }, name));
  return html("select", { "aria-label": label }, options);
}

/** @param {{shares: Share[], scenarios: {shares: Share[]}[]}} prediction @param {string} subject */
function plot({ shares, scenarios }, subject) {
  const columns = [
    { factor: 1, shares },
    ...scenarios.map(({ shares }, i) => ({ factor: FACTORS[i], shares })),
  ].sort((a, b) => a.factor - b.factor);
  const highest = Math.max(...columns.flatMap(({ shares }) => shares.map(({ upper }) => upper)));
  const chart = new Chart(
    `Each alternative's share as ${subject} changes`,
    {
      low: FACTORS[0],
      high: FACTORS[FACTORS.length - 1],
      ticks: [0.5, 0.75, 1, 1.25, 1.5],
      title: `Change in ${subject}`,
      label: change,
    },
    { low: 0, high: Math.min(1, 1.05 * highest), title: "Share", label: (y) => percent(y, 0) },
    480,
    250,
  );
  shares.forEach(({ alternative, estimate }, k) => {
    const along = (/** @type {"estimate" | "lower" | "upper"} */ field) =>
      columns.map(({ factor, shares }) => [factor, shares[k][field]]);
    chart.path(`band ${seriesClass(k)}`, [...along("lower"), ...along("upper").reverse()]);
    chart.path(`line ${seriesClass(k)}`, along("estimate"));
    chart.dot(seriesClass(k), 1, estimate, `${alternative}: ${percent(estimate)}`);
  });
  return chart.element;
}

/** @param {{shares: Share[], scenarios: {changes: Share[]}[]}} prediction */
function shareTable({ shares, scenarios }) {
  const { changes } = scenarios[FACTORS.indexOf(TABULATED)];
  const error = (/** @type {Share} */ share, /** @type {number} */ places) =>
    html("small", {}, ` ± ${fixed(100 * share.standardError, places)}`);
  return table(
    ["Alternative", "Share ± s.e.", `Points gained at ${change(TABULATED)}`],
    shares.map((share, k) => [
      seriesName(share.alternative, k),
      [percent(share.estimate), error(share, 1)],
      [signed(fixed(100 * changes[k].estimate, 2)), error(changes[k], 2)],
    ]),
  );
}

export class Substitution {
  output = new Output();
  #variable;
  #alternative;

  /** @param {any} fit @param {import("../api.js").Source} data @param {() => void} changed */
  constructor(fit, data, changed) {
    const { alternatives, caseVariables = [] } = fit.model;
    const variable = this.#variable = selectOf("Variable to change", variablesOf(fit.model));
    const alternative = this.#alternative = selectOf("Alternative to change", alternatives);
    if (!variable.value) {
      this.element = card("Substitution", note("The formula has no numeric variable to change."));
      return;
    }
    const choices = html("div", { class: "inline" }, variable, "of", alternative);
    this.element = card("Substitution", choices, this.output.element);
    const run = () => {
      alternative.disabled = caseVariables.some((/** @type {string} */ name) =>
        name.toLowerCase() === variable.value.toLowerCase()
      );
      const subject = variable.value + (alternative.disabled ? "" : ` of ${alternative.value}`);
      this.output.run(async (caller) => {
        const prediction = await caller.call(this.steps(data)[0]);
        this.output.show(
          warningList(prediction.warnings),
          plot(prediction, subject),
          shareTable(prediction),
        );
      }, { fit });
    };
    choices.addEventListener("change", () => {
      run();
      changed();
    });
    run();
  }

  /** @param {import("../api.js").Source} data @returns {import("../api.js").Step[]} */
  steps(data) {
    const variable = this.#variable.value;
    if (!variable) return [];
    const alternative = this.#alternative.disabled ? undefined : this.#alternative.value;
    const scenarios = FACTORS.map((factor) => ({
      set: [{ variable, alternative, to: `${term(variable)} * ${factor}` }],
    }));
    return [{
      name: "prediction",
      path: "/v1/choice/predict",
      files: { data, model: { replyOf: "fit" } },
      fields: { asFitted: true, scenarios },
      show: "scenarios",
    }];
  }
}
