/** Tells the family of a fit from its method, or else from its files. */
import { InputError, within } from "../../../input_error.ts";
import { CHECKPOINT_FILE, checkpointTask } from "../checkpoints/task.ts";
import { skippedWarning, unpacked } from "../data/collection.ts";
import { IMAGE_FILE, imageTask } from "../images/task.ts";
import { tensorTask } from "../tensors/task.ts";
import type { DataSet, FitRequest, Task } from "./task.ts";

const MOST_BYTES = 2 ** 30;

const FAMILIES = [
  { prefix: "jcgel", pattern: IMAGE_FILE, files: ".png or .jpg", task: imageTask },
  { prefix: "nfn", pattern: CHECKPOINT_FILE, files: ".safetensors", task: checkpointTask },
];

async function opened({ data: [field, folder], outputs }: DataSet): Promise<DataSet> {
  if (folder.size !== 1) return { data: [field, folder], outputs };
  const [file] = folder.values();
  if (file.size > MOST_BYTES) {
    throw new InputError(
      `\`${field}\` is over the limit of ${MOST_BYTES} bytes for one file.`,
      "too_large",
    );
  }
  return {
    data: [
      field,
      await within(`\`${field}\``, () => unpacked(file.read(0, file.size), MOST_BYTES)) ?? folder,
    ],
    outputs,
  };
}

export async function taskOf(request: FitRequest, given: DataSet[]): Promise<Task> {
  const dataSets = await Promise.all(given.map(opened)),
    names = [...dataSets[0].data[1].keys()],
    { method, group } = request;
  const countIn = (pattern: RegExp) => names.filter((name) => pattern.test(name)).length;
  const family = method
    ? FAMILIES.find(({ prefix }) => method.startsWith(prefix))
    : group === undefined && names.length !== 1
    ? FAMILIES.reduce((best, other) =>
      countIn(other.pattern) > countIn(best.pattern) ? other : best
    )
    : undefined;
  if (!family) return tensorTask(request, dataSets);
  if (countIn(family.pattern) > 0) {
    const task: Task = await family.task(request, dataSets);
    task.warnings.push(...skippedWarning(dataSets.flatMap(({ data }) => [...data[1].keys()])));
    return task;
  }
  throw new InputError(
    `\`data\` must be a folder or a zip archive of ${
      (method ? [family] : FAMILIES).map(({ files }) => files).join(", or ")
    } files, but it has none.`,
  );
}
