/**
 * The log-likelihood as UM-Bridge models. Each has one input vector, because PyMC's operator takes
 * no more, and a matrix in it is a lower triangle by rows, so that every entry is free to move.
 */
import { z } from "zod";
import {
  type LikelihoodRequest,
  type LogLikelihood,
  MAX_ALTERNATIVES,
} from "../../src/choice/mod.ts";
import { readJson } from "../../src/formats/read_json.ts";
import { InputError } from "../../src/input_error.ts";
import { describeShape, Tensor, zeros } from "../../src/numeric/tensor.ts";
import { observations, problem } from "../choice.ts";
import { fieldChecker } from "../read_body.ts";
import { tensor, tensorFields } from "../schemas.ts";

/** A model with its `config` read. */
export interface Model {
  inputSize: number;
  /** What the input holds, for messages. */
  layout: string;
  options: Omit<LikelihoodRequest, "utilities" | "covariance">;
  arrays(input: Float64Array): { utilities: Tensor; covariance: Tensor };
  /** The chain rule, from the gradient in those arrays to the gradient in the input. */
  pullBack(input: Float64Array, gradient: Required<LogLikelihood>["gradient"]): Float64Array;
}

const shared = z.strictObject({ ...problem, ...observations.shape })
  .omit({ utilities: true, covariance: true });

/** Where entry (i, j) of a symmetric matrix is in its packed lower triangle. */
const packed = (i: number, j: number): number => i < j ? packed(j, i) : i * (i + 1) / 2 + j;

function overUtilities(
  { alternatives: K, ...options }: Model["options"] & { alternatives: number },
): Model {
  const rows = options.chosen.data.length, split = rows * K, inputSize = split + packed(K, 0);
  const place = (cell: number) => split + packed(Math.floor(cell / K), cell % K);
  return {
    inputSize,
    layout:
      `the ${rows} x ${K} utilities by rows, and then the covariance's lower triangle by rows`,
    options,
    arrays: (input) => ({
      utilities: new Tensor([rows, K], input.subarray(0, split)),
      covariance: new Tensor([K, K], new Float64Array(K * K).map((_, cell) => input[place(cell)])),
    }),
    pullBack(_, { utilities, covariance }) {
      const slopes = new Float64Array(inputSize);
      slopes.set(utilities.data);
      covariance.data.forEach((slope, cell) => slopes[place(cell)] += slope);
      return slopes;
    },
  };
}

function overCoefficients({ design, ...options }: Model["options"] & { design: Tensor }): Model {
  const [rows, K, P] = design.shape;
  if (
    design.shape.length !== 3 || rows !== options.chosen.data.length || K < 2 ||
    K > MAX_ALTERNATIVES
  ) {
    throw new InputError(
      `\`design\` is ${
        describeShape(design.shape)
      }, but must be ${options.chosen.data.length} x K x P: ` +
        `a row for each of \`chosen\`, 2 to ${MAX_ALTERNATIVES} alternatives, and P variables.`,
    );
  }
  const inputSize = P + packed(K - 1, 0);
  // The covariance is L L', where the first alternative's row of L is zero.
  const eachProduct = (visit: (cell: number, left: number, right: number) => void) => {
    for (let i = 1; i < K; i++) {
      for (let j = 1; j < K; j++) {
        for (let k = 0; k < Math.min(i, j); k++) {
          visit(i * K + j, P + packed(i - 1, k), P + packed(j - 1, k));
        }
      }
    }
  };
  return {
    inputSize,
    layout: `${P} coefficients, and then the lower triangle of the ${K - 1} x ${
      K - 1
    } Cholesky factor by rows`,
    options,
    arrays(input) {
      const utilities = zeros(rows, K), covariance = zeros(K, K);
      design.data.forEach((x, at) => utilities.data[Math.floor(at / P)] += x * input[at % P]);
      eachProduct((cell, left, right) => covariance.data[cell] += input[left] * input[right]);
      return { utilities, covariance };
    },
    pullBack(input, { utilities, covariance }) {
      const slopes = new Float64Array(inputSize);
      design.data.forEach((x, at) => slopes[at % P] += x * utilities.data[Math.floor(at / P)]);
      eachProduct((cell, left, right) => slopes[left] += 2 * covariance.data[cell] * input[right]);
      return slopes;
    },
  };
}

function textOf(config: object): string {
  try {
    return JSON.stringify(config);
  } catch {
    throw new InputError("`config` is nested too deeply.");
  }
}

/** A `config` is read as a body of its own, so that its arrays get the checks that a body's do. */
function configured<Schema extends z.ZodObject>(
  schema: Schema,
  build: (config: z.output<Schema>) => Model,
) {
  const tensors = tensorFields(schema), check = fieldChecker(schema);
  return async (config: object = {}) =>
    build(check(await readJson(new TextEncoder().encode(textOf(config)), tensors)));
}

export const MODELS = new Map([
  [
    "probit-coefficients",
    configured(shared.extend({ design: tensor("number", [3], "n x K x P.") }), overCoefficients),
  ],
  [
    "probit-utilities",
    configured(
      shared.extend({ alternatives: z.int().min(2).max(MAX_ALTERNATIVES) }),
      overUtilities,
    ),
  ],
]);
