/** What averaging did to a model's outputs. A passed audit says little alone, since zero passes too. */
import { quote } from "../../input_error.ts";
import type { Warning } from "../../warning.ts";
import { type Arrays, type Audit, scalesOf } from "../audit/audit.ts";

/** Sizes are root mean squares, and each ratio is to the original's. */
export interface Change {
  output: string;
  relativeChange: number;
  largestChange: number;
  sizeRatio: number;
  /** Of the variation between samples. */
  spreadRatio: number;
}

const CANCELLED = 0.01, LARGE = 0.5;

const ratio = (after: number, before: number) => after === before ? 1 : after / before;

export function changesOf(before: Arrays, after: Arrays): Change[] {
  return [...before].map(([output, old]) => {
    const now = after.get(output)!, data = now.data.map((x, at) => Math.abs(x - old.data[at]));
    const [was, is, gap] = [old, now, { shape: old.shape, data }].map((each) =>
      scalesOf(output, each)
    );
    return {
      output,
      relativeChange: gap.size && gap.size / was.size,
      largestChange: data.reduce((a, b) => Math.max(a, b)),
      sizeRatio: ratio(is.size, was.size),
      spreadRatio: ratio(is.spread, was.spread),
    };
  });
}

function changeWarnings({ output, relativeChange, sizeRatio, spreadRatio }: Change): Warning[] {
  const name = quote(output), advice = "Check that `output` says how the group should move it.";
  if (sizeRatio < CANCELLED) {
    return [{
      code: "cancelled_output",
      message: `Averaging cancels the output ${name} to about zero. ${advice}`,
    }];
  }
  if (spreadRatio < CANCELLED) {
    return [{
      code: "constant_output",
      message: `Averaging leaves the output ${name} about the same for every sample. ${advice}`,
    }];
  }
  if (relativeChange <= LARGE) return [];
  const message =
    `The output ${name} moved by ${
      Math.round(100 * relativeChange)
    }% of its size, so the model was far ` +
    "from symmetric. Measure its accuracy again.";
  return [{ code: "large_change", message }];
}

export function verdictWarnings(before: Audit, after: Audit, changes: Change[]): Warning[] {
  const warnings = changes.flatMap(changeWarnings), error = after.metrics.relativeError.value;
  // The audit's own warnings stay in `after`, and those that say something new come up here.
  const explained = warnings.some(({ code }) => code !== "large_change");
  warnings.push(...after.warnings.filter(({ code }) => !(explained && code === "constant_output")));
  if (before.passed) {
    warnings.push({
      code: "already_symmetric",
      message: "The model passed the audit as it was, so on these inputs averaging only adds cost.",
    });
  }
  if (error > after.tolerance) {
    warnings.push({
      code: "still_asymmetric",
      message:
        `The result's relative error is ${
          error.toPrecision(2)
        }, over the tolerance of ${after.tolerance}. ` +
        "That happens when little but rounding is left of an output, or the model is random or quantized inside.",
    });
  }
  return warnings;
}
