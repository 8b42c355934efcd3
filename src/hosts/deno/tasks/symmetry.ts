/** The tasks on a user's examples of a symmetric function. */
import { scorerSettings } from "../../../../routes/jobs/scorer_schema.ts";
import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import { fileOf, type Folder } from "../../../formats/stored_file.ts";
import { InputError } from "../../../input_error.ts";
import { discover, planDiscovery } from "../../../symmetry/discovery/discover.ts";
import { groupOf } from "../../../symmetry/linear/group.ts";
import { parseRepresentation } from "../../../symmetry/linear/representation.ts";
import { numbersOf } from "../../../symmetry/scoring/data/columns.ts";
import { planFit } from "../../../symmetry/scoring/fit/fit.ts";
import type { DataSet } from "../../../symmetry/scoring/fit/task.ts";
import { checkedColumns } from "../../../symmetry/scoring/tensors/task.ts";
import { kernelModule } from "../../package_files.ts";
import { bytesIn, modelFiles, type Prepared, type Setting } from "./setting.ts";

/** A table in the request itself is its text, or its rows. */
function dataSetOf(
  task: Record<string, unknown>,
  setting: Setting,
  field: string,
  outputsField: string,
): DataSet[] {
  const inline = (given: unknown) =>
    given === undefined
      ? undefined
      : new TextEncoder().encode(typeof given === "string" ? given : JSON.stringify(given));
  const outputs = bytesIn(setting, outputsField) ?? inline(task[outputsField]),
    own = !setting.inputs[field] && inline(task[field]);
  const folder: Folder | undefined = own ? new Map([[field, fileOf(own)]]) : setting.inputs[field];
  if (folder) return [{ data: [field, folder], outputs: outputs && [outputsField, outputs] }];
  if (outputs) throw new InputError(`\`${outputsField}\` needs \`${field}\`.`);
  return [];
}

export async function fitScorer(task: TaskOf<"fit-scorer">, setting: Setting): Promise<Prepared> {
  const dataSets = [
    ...dataSetOf(task, setting, "data", "outputs"),
    ...dataSetOf(task, setting, "test", "testOutputs"),
  ];
  const fit = await planFit(scorerSettings.strip().parse(task), dataSets, kernelModule("layers"));
  return async () => {
    const model = await fit(setting.report);
    setting.save(modelFiles(model));
    return { result: model.card, card: model.card };
  };
}

export async function discoverSymmetry(
  task: TaskOf<"discover-symmetry">,
  setting: Setting,
): Promise<Prepared> {
  const [input, output] = (["input", "output"] as const).map((field) =>
    parseRepresentation(task[field], field)
  );
  const { inputs, outputs } = await checkedColumns(
    dataSetOf(task, setting, "data", "outputs")[0],
    task,
    groupOf(task.groups[0]).size,
    input,
    output,
  );
  const plan = planDiscovery(task, { inputs: numbersOf(inputs), outputs: numbersOf(outputs) });
  return async () => ({
    result: await discover(plan, { algebra: kernelModule("algebra"), report: setting.report }),
  });
}
