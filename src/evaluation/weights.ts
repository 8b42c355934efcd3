/** Diagnostics for anyone's importance weights. */
import { InputError } from "../input_error.ts";
import { describeShape, Tensor } from "../numeric/tensor.ts";
import { diagnose, type WeightDiagnostics } from "../sampling/weights/diagnostics.ts";
import { paretoFit } from "../sampling/weights/pareto.ts";
import type { Warning } from "../warning.ts";

export interface WeightsReply extends WeightDiagnostics {
  count: number;
  smoothedLogWeights?: Tensor<Float64Array>;
  warnings: Warning[];
}

/** A column is forgiven for a list. */
export function checkLogWeights({ shape, data }: Tensor): Float64Array {
  if (data.length === 0 || shape[0] !== data.length) {
    throw new InputError(
      `\`logWeights\` is ${describeShape(shape)}, but must be a list with a number for each draw.`,
    );
  }
  const bad = data.findIndex((x) => !(x < Infinity));
  if (bad >= 0) {
    throw new InputError(
      `logWeights[${bad}] is ${data[bad]}, but must be finite, or null for a weight of zero.`,
    );
  }
  if (data.every((x) => x === -Infinity)) {
    throw new InputError("Every weight in `logWeights` is zero, so they estimate nothing.");
  }
  return data instanceof Float64Array ? data : Float64Array.from(data);
}

export function evaluateWeights(request: { logWeights: Tensor; smooth?: boolean }): WeightsReply {
  const logWeights = checkLogWeights(request.logWeights), count = logWeights.length;
  const { diagnostics, warnings } = diagnose(logWeights);
  const smoothedLogWeights = request.smooth
    ? new Tensor([count], paretoFit(logWeights).smoothed())
    : undefined;
  return { count, ...diagnostics, smoothedLogWeights, warnings };
}
