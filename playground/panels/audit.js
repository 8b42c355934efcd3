// @ts-check
import { Chart } from "../chart.js";
import { acceptDrops, FileField } from "../file_field.js";
import { percent, significant } from "../format.js";
import { Panel } from "../panel.js";
import { card, intervalOf, note, trust } from "../report.js";

const INPUTS = "points.json";

/** @param {{label: string, relativeError: number | null, passed: boolean}[]} elements @param {number} tolerance */
function plot(elements, tolerance) {
  const errors = elements.map(({ relativeError }) => relativeError ?? Infinity);
  const powers = [1, tolerance, ...errors].map(Math.log10).filter(Number.isFinite);
  const low = Math.floor(Math.min(...powers)) - 1, high = Math.ceil(Math.max(...powers)) + 0.5;
  // Zero and infinity have no place on a log scale, and go at its ends.
  const height = (/** @type {number} */ error) =>
    Math.min(Math.max(Math.log10(error), low + 0.2), high - 0.2);
  const end = elements.length + 0.5;
  const chart = new Chart(
    "Each group element's relative error, against the tolerance",
    { low: 0.5, high: end, title: "Group element", label: (x) => x % 1 ? "" : `${x}` },
    { low, high, title: "Relative error", label: (y) => y % 1 ? "" : `1e${y}`.replace("-", "−") },
    900,
    340,
  );
  const limit = [[0.5, height(tolerance)], [end, height(tolerance)]];
  chart.path("band good", [...limit, [end, low], [0.5, low]]);
  chart.path("rule", limit);
  elements.forEach(({ label, relativeError, passed }, i) => {
    const tone = passed ? "good" : "bad", y = height(errors[i]);
    chart.path(`line ${tone}`, [[i + 1, low], [i + 1, y]]);
    chart.dot(tone, i + 1, y, `${label}: ${significant(relativeError)}`);
  });
  return chart.element;
}

/** @param {any} audit */
function report({ passed, tolerance, metrics, elements, worst, warnings }) {
  const within = elements.filter((/** @type {{passed: boolean}} */ each) => each.passed).length;
  const { relativeError, errorOverSpread } = metrics;
  const detail = `The worst case is input ${worst.input} under ${worst.element}, ` +
    `where ${worst.output} is off by ${significant(worst.absoluteError)}.`;
  return [
    trust({ good: passed, title: passed ? "Equivariant" : "Failed the audit", detail, warnings }, [
      [
        "Relative error",
        significant(relativeError.value),
        `95%: ${intervalOf(relativeError, significant)}`,
      ],
      ["Tolerance", significant(tolerance), "on the relative error"],
      ["Elements within it", `${within} of ${elements.length}`, "of those tried"],
      ["Error over spread", percent(errorOverSpread?.value), "of the output's own variation"],
    ]),
    card(
      "How far f(g x) is from g f(x)",
      plot(elements, tolerance),
      note("The shaded part is within the tolerance."),
    ),
  ];
}

export function auditPanel() {
  /** @param {"input" | "output"} side */
  function actionOn(side) {
    const action = panel.text(side), axes = panel.text(`${side}Axes`)?.match(/-?\d+/g)?.map(Number);
    return axes ? { action, axes } : action;
  }
  const step = () => ({
    name: "audit",
    path: "/v1/symmetry/audit",
    files: { model: model.source, inputs: inputs.source },
    fields: {
      group: panel.field("group").value,
      input: actionOn("input"),
      output: actionOn("output"),
      tolerance: panel.number("tolerance"),
    },
    show: "metrics",
  });
  /** @type {Panel} */
  const panel = new Panel("audit", () => [step()]), { output } = panel;
  const model = new FileField(panel.field("model"), "equivariant.onnx", picked);
  const inputs = new FileField(panel.field("inputs"), INPUTS, picked);

  function picked() {
    panel.refresh();
    // The example's half of the pair is unlikely to suit the user's.
    if (model.source.blob && inputs.source.blob) run();
  }

  const run = () =>
    output.run(async (caller) => {
      output.say("Running the model…");
      output.show(...report(await caller.call(step())));
    });

  acceptDrops(panel.section, (file) => (/\.onnx$/i.test(file.name) ? model : inputs).take(file));
  panel.form.addEventListener("submit", run);
  for (const name of ["equivariant", "biased"]) {
    panel.onClick(name, () => {
      panel.form.reset();
      model.useExample(`${name}.onnx`);
      inputs.useExample(INPUTS);
      panel.refresh();
      run();
    });
  }
  panel.invite("Try an example, or drop in an ONNX model and some inputs for it.");
  panel.refresh();
}
