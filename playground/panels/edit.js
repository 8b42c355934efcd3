// @ts-check
import { IdOf, Refusal, request } from "../api.js";
import { find, html, setAttributes } from "../dom.js";
import { acceptDrops, FileField } from "../file_field.js";
import { count, percent, signed } from "../format.js";
import { Panel } from "../panel.js";
import { badge, card, intervalOf, note, table, trust } from "../report.js";

/** @typedef {{stage: string, done: number, total?: number}} Progress */

const EXAMPLE = "edits.csv", UNFINISHED = ["queued", "running"], RECONNECT_MILLISECONDS = 1000;
const FOLLOW = { name: "events", path: "/v1/jobs/{id}/events", id: new IdOf("job"), events: true };
const FETCH = { name: "done", path: "/v1/jobs/{id}", id: new IdOf("job"), show: "result" };
const METRICS = [
  ["efficacy", "Edits that hold"],
  ["paraphrase", "Paraphrases that follow"],
  ["neighbours", "Neighbours unharmed"],
  ["perplexityChange", "Change in perplexity"],
];

/** A bar for each stage that the job has reached. */
function stageList() {
  const list = html("ol", { class: "stages" });
  /** @type {Map<string, HTMLElement>} */
  const rows = new Map();
  /** @type {Progress | undefined} */
  let last;
  /** @param {Progress} progress */
  function update(progress) {
    // A stage does not always report its end.
    if (last?.total && last.stage !== progress.stage) draw({ ...last, done: last.total });
    draw(last = progress);
  }
  /** @param {Progress} progress */
  function draw({ stage, done, total }) {
    const row = rows.get(stage) ?? list.appendChild(
      html(
        "li",
        {},
        html("span", {}, stage),
        html("progress", { "aria-label": stage }),
        html("small"),
      ),
    );
    rows.set(stage, row);
    setAttributes(find("progress", row), { max: total, value: total && done });
    find("small", row).textContent = count(done) + (total ? ` of ${count(total)}` : "");
  }
  return { element: card("Progress", list), update };
}

/** @param {any} job */
function report({ model, result: { passed, method, metrics, unedited, edits, warnings } }) {
  /** @type {[string, string, string][]} */
  const figures = METRICS.filter(([name]) => metrics[name]).map(([name, label]) => {
    const isShare = name in unedited, metric = metrics[name];
    const write = (/** @type {number | null} */ x) => isShare ? percent(x, 0) : signed(percent(x));
    const before = isShare ? `${write(unedited[name])} → ` : "";
    return [label, before + write(metric.value), `95%: ${intervalOf(metric, write)}`];
  });
  const title = passed ? "Passed the gate" : "Failed the gate";
  const rows = edits.map((/** @type {any} */ edit) => [
    edit.prompt,
    html("del", {}, edit.before),
    html("ins", {}, edit.after),
    badge(edit.effective, edit.effective ? "holds" : `missed ${edit.target}`),
    percent(edit.paraphrase, 0),
    percent(edit.neighbours, 0),
  ]);
  return [
    trust({
      good: passed,
      title,
      detail: `Edited by ${method}, saved, and scored afresh.`,
      warnings,
    }, figures),
    card(
      "Before and after",
      table(["Prompt", "Before", "After", "Edit", "Paraphrases", "Neighbours"], rows, "words"),
      note(`The edited model is served as ${model}.`),
    ),
  ];
}

export function editPanel() {
  /** The steps that end with the job being accepted. @returns {import("../api.js").Step[]} */
  function submission() {
    const fromFile = panel.text("source") === "file";
    const fact = Object.fromEntries(
      ["prompt", "subject", "target_new", "rephrase_prompt"].map((key) => [key, panel.text(key)]),
    );
    const fields = {
      kind: "edit",
      model: panel.field("model").value,
      method: panel.text("method"),
      edits: fromFile ? { file: new IdOf("upload") } : [fact],
    };
    return [
      ...fromFile ? [{ name: "upload", path: "/v1/files", upload: edits.source }] : [],
      { name: "job", path: "/v1/jobs", fields },
    ];
  }
  /** @type {Panel} */
  const panel = new Panel("edit", () => [...submission(), FOLLOW, FETCH]), { output } = panel;
  const edits = new FileField(panel.field("edits"), EXAMPLE, () => panel.set({ source: "file" }));
  const start = panel.field("start"), cancel = panel.field("cancel");

  /** @param {import("../api.js").Caller} caller */
  async function follow(caller) {
    const stages = stageList(), { id } = caller.replies.job;
    output.show(stages.element);
    cancel.disabled = false;
    cancel.onclick = () =>
      request(`/v1/jobs/${id}`, { method: "DELETE" })
        .catch((error) => output.say(`Not cancelled: ${error.message}`));
    while (true) {
      for await (const event of caller.events(FOLLOW)) {
        if (event.stage) stages.update(event);
        else output.say(`Job ${event.state}…`);
      }
      const job = await caller.call(FETCH);
      if (job.failure) throw new Refusal({ title: "The job failed", detail: job.failure.detail });
      if (job.result) return output.show(...report(job), stages.element);
      if (!UNFINISHED.includes(job.state)) return panel.invite("The job was cancelled.");
      // A proxy may end the stream while the job goes on.
      await new Promise((resolve) => setTimeout(resolve, RECONNECT_MILLISECONDS));
    }
  }

  const run = () =>
    output.run(async (caller) => {
      // A second job would only wait behind the first, with nobody watching that one.
      start.disabled = true;
      output.say("Submitting…");
      try {
        for (const step of submission()) await caller.call(step);
        await follow(caller);
      } finally {
        start.disabled = false;
        cancel.disabled = true;
      }
    });

  acceptDrops(panel.section, edits.take);
  panel.form.addEventListener("submit", run);
  panel.onClick("example", () => {
    edits.useExample(EXAMPLE);
    panel.refresh();
  });
  panel.refresh();
  output.run(async (caller) => {
    panel.invite("Run the edit to watch its progress, and then see what changed.");
    await panel.listModels(caller, "language-model");
  });
}
