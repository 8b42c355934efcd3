/** Diagnostics for anyone's importance weights. */
import { InputError } from "../input_error.ts";
import { describeShape, Tensor } from "../numeric/tensor.ts";
import { diagnose, type WeightDiagnostics } from "../sampling/weights/diagnostics.ts";
import { paretoFit } from "../sampling/weights/pareto.ts";
import { summarize } from "../sampling/weights/resample.ts";
import { ANY_SIGN, type Evaluation, meanOf, type Metric, metric } from "./metric.ts";

export interface WeightsReply extends WeightDiagnostics, Evaluation {
  count: number;
  smoothedLogWeights?: Tensor<Float64Array>;
}

/** A column is forgiven for a list. */
export function checkLogWeights({ shape, data }: Tensor, name = "logWeights"): Float64Array {
  if (data.length === 0 || shape[0] !== data.length) {
    throw new InputError(
      `\`${name}\` is ${describeShape(shape)}, but must be a list with a number for each draw.`,
    );
  }
  const bad = data.findIndex((x) => !(x < Infinity));
  if (bad >= 0) {
    throw new InputError(
      `${name}[${bad}] is ${data[bad]}, but must be finite, or null for a weight of zero.`,
    );
  }
  if (data.every((x) => x === -Infinity)) {
    throw new InputError(`Every weight in \`${name}\` is zero, so they estimate nothing.`);
  }
  return data instanceof Float64Array ? data : Float64Array.from(data);
}

/** The effective sample size as a fraction, with its error by the delta method. */
export function essMetric(logWeights: Float64Array): Metric {
  const { logMean, essFraction } = summarize(logWeights);
  const influences = logWeights.map((logWeight) => {
    const weight = Math.exp(logWeight - logMean);
    return essFraction * weight * (2 - essFraction * weight);
  });
  // A few weights that dominate have no error that can be told, and must not be excused by one.
  const standardError = Math.min(meanOf(influences).standardError || 0, essFraction / 3);
  return metric(essFraction, standardError, { better: "higher", range: [0, 1] });
}

export function weightMetrics(diagnostics: WeightDiagnostics): Record<"elbo" | "logZ", Metric> {
  const kind = { better: "higher", range: ANY_SIGN } as const;
  return {
    elbo: metric(diagnostics.elbo, diagnostics.elboStandardError, kind),
    logZ: metric(diagnostics.logZ, diagnostics.logZStandardError, kind),
  };
}

export function evaluateWeights(request: { logWeights: Tensor; smooth?: boolean }): WeightsReply {
  const logWeights = checkLogWeights(request.logWeights), count = logWeights.length;
  const { diagnostics, warnings } = diagnose(logWeights);
  const smoothedLogWeights = request.smooth
    ? new Tensor([count], paretoFit(logWeights).smoothed())
    : undefined;
  const metrics = { essFraction: essMetric(logWeights), ...weightMetrics(diagnostics) };
  return {
    count,
    ...diagnostics,
    passed: diagnostics.reliable,
    metrics,
    smoothedLogWeights,
    warnings,
  };
}
