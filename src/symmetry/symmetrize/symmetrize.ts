/** Averages an ONNX model over a finite group, and audits it before and after. */
import { type OnnxModel, readOnnx } from "../../formats/onnx/model.ts";
import { InputError, quote } from "../../input_error.ts";
import type { Warning } from "../../warning.ts";
import { INVARIANT, placesOf } from "../audit/actions.ts";
import { type Audit, audit, type Auditee, byName } from "../audit/audit.ts";
import type { OnnxSymmetrize } from "../mod.ts";
import { averaged, checkAverageable, earlierNotes } from "./average.ts";
import { type FiniteGroup, finiteGroup } from "./finite_group.ts";
import { layoutOf, trialOf } from "./samples.ts";
import { type Change, changesOf, verdictWarnings } from "./verdict.ts";

export interface Symmetrized {
  model: Uint8Array;
  /** The group's order: how many times the result runs the original. */
  costFactor: number;
  /** Whether the result was audited, and passed. */
  passed: boolean;
  checkedOn: "given" | "random" | "none";
  before?: Audit;
  after?: Audit;
  changes?: Change[];
  warnings: Warning[];
}

type Open = (bytes: Uint8Array) => Promise<Auditee & AsyncDisposable>;

/** What holds whatever the samples. */
function modelWarnings(
  model: OnnxModel,
  { input, members }: FiniteGroup,
  skipped: number,
): Warning[] {
  const warnings = [],
    actions = byName("input", input, model.inputs.map(({ name }) => name), INVARIANT);
  const quarterTurns = members.some(({ element }) => element.matrix?.[0][0] === 0);
  for (const { name, shape = [] } of model.inputs) {
    const action = actions.get(name)!;
    const fixed = placesOf(action, shape.length + skipped).map((axis) => shape[axis - skipped])
      .filter(Number.isInteger);
    if (!(quarterTurns && action.action === "image" && fixed.length === 1)) continue;
    warnings.push({
      code: "square_only",
      message: `The model fixes one side of ${quote(name)} at ${
        fixed[0]
      }, so with quarter turns the other must be that too.`,
    });
  }
  if (earlierNotes(model).length > 0) {
    warnings.push({
      code: "symmetrized_before",
      message:
        "The model was symmetrized before, so the costs multiply. It keeps that symmetry if the two " +
        "actions commute, as those on hue and on position do. Otherwise audit it again.",
    });
  }
  return warnings;
}

/** Says whose fault a refusal is, where it is not that of the user's own model on their own inputs. */
async function blaming<Result>(context: string, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(context + error.message, error.fault)
      : error;
  }
}

export async function symmetrize(request: OnnxSymmetrize, open: Open): Promise<Symmetrized> {
  const group = finiteGroup(request), model = readOnnx(request.model);
  checkAverageable(model);
  let trial, bytes, before, layout;
  {
    // It is closed before the result is opened, since the two share the thread's memory.
    await using original = await open(model.bytes);
    trial = await trialOf(model, original, request, group.members[0].element);
    layout = layoutOf(model, typeof trial === "string" ? undefined : trial);
    bytes = averaged(model, request, group, layout);
    if (typeof trial !== "string") {
      const context = request.inputs ? "" : "On random inputs, for want of `inputs`: ";
      before = await blaming(
        context,
        audit(original, { ...request, inputs: trial.inputs }, trial.outputs),
      );
    }
  }
  const failing = "The model runs, but not once it is averaged over this group. ";
  await using result = await blaming(failing, open(bytes));
  const made = { model: bytes, costFactor: group.members.length };
  const warnings = modelWarnings(model, group, layout.skipped);
  if (typeof trial === "string") {
    const message =
      `The result loads, but was never run, since random inputs do not suit it. Give \`inputs\`. ${trial}`;
    return {
      ...made,
      passed: false,
      checkedOn: "none",
      warnings: [{ code: "not_audited", message }, ...warnings],
    };
  }
  const { inputs } = trial, outputs = await blaming(failing, result.run(inputs));
  const after = await blaming(failing, audit(result, { ...request, inputs }, outputs));
  const changes = changesOf(trial.outputs, outputs);
  if (!request.inputs) {
    warnings.push({
      code: "random_inputs",
      message:
        "The figures are from random inputs. Give `inputs` to see how much the outputs move on real ones.",
    });
  }
  return {
    ...made,
    passed: after.passed,
    checkedOn: request.inputs ? "given" : "random",
    before,
    after,
    changes,
    warnings: [...verdictWarnings(before!, after, changes), ...warnings],
  };
}
