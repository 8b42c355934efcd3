import { FACT_METHODS } from "../../src/editing/options.ts";
import { section } from "../measure.ts";
import { codedQuestions, counterfactuals } from "./cases.ts";
import { Scratch } from "../scratch.ts";
import { type Edited, percent, SCORE_COLUMNS, scoreCells } from "./command.ts";

const SEED = 2026;

async function facts(scratch: Scratch): Promise<string> {
  const rows = [];
  for (const count of [10, 50]) {
    const edits = scratch.write("edits.json", counterfactuals(count, SEED));
    for (const method of FACT_METHODS) {
      const model = method.startsWith("moe") ? "countries-moe" : "countries-dense";
      rows.push([
        method,
        count,
        ...scoreCells(
          await scratch.run<Edited>(
            "edit",
            "--model",
            model,
            "--edits",
            edits,
            "--method",
            method,
            "--out",
            method + count,
          ),
        ),
      ]);
    }
  }
  return section(
    "Editing the demonstrations",
    "Untrue facts about countries, with default settings, on `countries-dense` and `countries-moe`. Scores are percentages. " +
      "These models know nothing else, so 50 edits touch a fifth of their subjects, and their perplexity counts the old facts as right.",
    [["Method", "Edits", ...SCORE_COLUMNS], ...rows],
  );
}

async function larimar(scratch: Scratch): Promise<string> {
  const edits = counterfactuals(256, SEED), [gone, kept] = [edits.slice(0, 128), edits.slice(128)];
  const { metrics } = await scratch.run<Edited>(
    "edit",
    "--model",
    "countries-larimar",
    "--edits",
    scratch.write("all.json", edits),
    "--out",
    "written",
  );
  await scratch.run<Edited>(
    "edit",
    "--model",
    "written",
    "--edits",
    scratch.write("gone.json", gone),
    "--forget",
    "--out",
    "forgotten",
  );
  const recall = async (own: typeof edits, ...flags: string[]) => {
    const { completions } = await scratch.run<{ completions: { text: string }[] }>(
      "generate",
      ...flags,
      ...own.flatMap(({ prompt }) => ["--prompt", prompt]),
    );
    return percent(
      own.filter(({ target_new }, i) =>
        completions[i].text.replace(/\.$/, "") === ` ${target_new}`.replace(/\.$/, "")
      ).length / own.length,
    );
  };
  const context = scratch.write(
    "context.txt",
    edits.map(({ prompt, target_new }) => `${prompt} ${target_new}.`).join(" "),
  );
  return section(
    "Larimar",
    "The percentage of answers that `countries-larimar` gives exactly, for 256 untrue facts.",
    [
      ["Asked", "Recall"],
      ["Written", await recall(edits, "--model", "written")],
      ["In other words", percent(metrics.exactParaphrase.value)],
      ["The 128 then forgotten", await recall(gone, "--model", "forgotten")],
      ["The other 128", await recall(kept, "--model", "forgotten")],
      [
        "From all 256 as one text, by recursion",
        await recall(edits, "--model", "countries-larimar", "--context", context),
      ],
    ],
  );
}

async function tare(scratch: Scratch): Promise<string> {
  const examples = scratch.write("examples.json", codedQuestions()), rows = [];
  for (const [editors, rate] of [[8, 0.01], [1, 0.01], [8, 0.1], [1, 0.1]]) {
    const flags = [
      "--editors",
      editors,
      "--rate",
      rate,
      "--seed",
      SEED,
      "--out",
      `tare${editors}-${rate}`,
    ].map(String);
    const { metrics: { accuracy, loss } } = await scratch.run<Edited>(
      "tare",
      "--model",
      "countries-dense",
      "--examples",
      examples,
      ...flags,
    );
    rows.push([
      editors,
      rate,
      `${percent(accuracy.value)} ± ${percent(accuracy.standardError)}`,
      loss.value.toFixed(2),
    ]);
  }
  return section(
    "TARE",
    "`countries-dense` learns to answer questions in a code that it never saw, such as `Q: France seat?`, and is scored on the fifth " +
      "of them that are held out. It starts at 0. One editor is RED, a single global scaling and shift in each layer.",
    [["Editors", "Rate", "Accuracy", "Loss"], ...rows],
  );
}

export async function demonstrations(): Promise<string> {
  using scratch = new Scratch();
  return [await facts(scratch), await larimar(scratch), await tare(scratch)].join("\n\n");
}
