/** UM-Bridge 1.0. The protocol fixes these paths, and its clients take only a server's address. */
import { z } from "zod";
import { logLikelihood } from "../src/choice/mod.ts";
import { InputError, quote } from "../src/input_error.ts";
import { describeShape, Tensor } from "../src/numeric/tensor.ts";
import { operation } from "./operation.ts";
import type { Path } from "./paths.ts";
import { tensor, trustFields } from "./schemas.ts";
import { BridgeError } from "./umbridge/errors.ts";
import { type Model, MODELS } from "./umbridge/models.ts";

const NAMES = [...MODELS.keys()];
const SUPPORT = { Evaluate: true, Gradient: true, ApplyJacobian: false, ApplyHessian: false };

const named = z.object({ name: z.string().describe(`${NAMES.join(" or ")}.`) });
const configured = named.extend({
  config: z.looseObject({}).optional().describe(
    "The log-likelihood's fields, with `design` or `alternatives` for `utilities` and `covariance`.",
  ),
});
const evaluated = configured.extend({ input: tensor("number", [2], "A list of one vector.") });

function modelNamed(name: string) {
  const configure = MODELS.get(name);
  if (configure) return configure;
  throw new BridgeError(
    "ModelNotFound",
    `There is no model ${quote(name)}. There are ${NAMES.join(" and ")}.`,
  );
}

function vectorOf({ shape, data }: Tensor, { inputSize, layout }: Model): Float64Array {
  if (shape.length === 2 && shape[0] === 1 && shape[1] === inputSize) return new Float64Array(data);
  throw new InputError(
    `\`input\` is ${
      describeShape(shape)
    }, but must be a list of one vector of ${inputSize}: ${layout}.`,
  );
}

function about(name: string, summary: string) {
  return { id: `umbridge${name}`, path: `/${name}` as Path, summary: `UM-Bridge: ${summary}` };
}

const evaluateRoute = operation({
  ...about("Evaluate", "the log-likelihood"),
  body: evaluated,
  reply: z.object({
    output: z.array(z.array(z.number())).describe(
      "The log-likelihood; then, with `errorDetail`, the error estimate of each row.",
    ),
    ...trustFields,
  }),
  async handle({ choice }, { name, config, input }, signal) {
    const model = await modelNamed(name)(config);
    const request = { ...model.options, ...model.arrays(vectorOf(input, model)), gradient: false };
    const { logLikelihood: value, errorEstimates, method, errorEstimate, warnings } =
      await logLikelihood(choice, request, signal);
    const output = errorEstimates ? [[value], [...errorEstimates.data]] : [[value]];
    return { output, method, errorEstimate, warnings };
  },
});

const gradientRoute = operation({
  ...about("Gradient", "the log-likelihood's gradient"),
  body: evaluated.extend({
    outWrt: z.literal(0).describe("Only the log-likelihood has a gradient."),
    inWrt: z.literal(0),
    sens: tensor("number", [1], "One number, which multiplies the gradient."),
  }),
  reply: z.object({ output: tensor("number", [1], "As long as the input."), ...trustFields }),
  async handle({ choice }, { name, config, input, sens }, signal) {
    const model = await modelNamed(name)(config), vector = vectorOf(input, model);
    if (sens.data.length !== 1) {
      throw new InputError(`\`sens\` is ${describeShape(sens.shape)}, but must be a list of 1.`);
    }
    const { gradient, method, errorEstimate, warnings } = await logLikelihood(choice, {
      ...model.options,
      ...model.arrays(vector),
    }, signal);
    const slopes = model.pullBack(vector, gradient!).map((slope) => slope * sens.data[0]);
    if (!slopes.every(Number.isFinite)) {
      throw new InputError(
        "The gradient overflows. Scale down `sens`, or the variables in `design`.",
      );
    }
    return { output: new Tensor([slopes.length], slopes), method, errorEstimate, warnings };
  },
});

export const bridgeRoutes = [
  operation({
    ...about("Info", "the protocol's version and the models"),
    reply: z.object({ protocolVersion: z.number(), models: z.array(z.string()) }),
    handle: () => ({ protocolVersion: 1, models: NAMES }),
  }),
  operation({
    ...about("ModelInfo", "what a model supports"),
    body: named,
    reply: z.object({ support: z.record(z.string(), z.boolean()) }),
    handle(_, { name }) {
      modelNamed(name);
      return { support: SUPPORT };
    },
  }),
  operation({
    ...about("InputSizes", "the length of the input"),
    body: configured,
    reply: z.object({ inputSizes: z.array(z.int()) }),
    handle: async (_, { name, config }) => ({
      inputSizes: [(await modelNamed(name)(config)).inputSize],
    }),
  }),
  operation({
    ...about("OutputSizes", "the lengths of the outputs"),
    body: configured,
    reply: z.object({ outputSizes: z.array(z.int()) }),
    async handle(_, { name, config }) {
      const { errorDetail, chosen } = (await modelNamed(name)(config)).options;
      return { outputSizes: errorDetail ? [1, chosen.data.length] : [1] };
    },
  }),
  evaluateRoute,
  gradientRoute,
  ...Object.entries(SUPPORT).filter(([, supported]) => !supported).map(([feature]) =>
    operation({
      ...about(feature, "always refused, as UnsupportedFeature"),
      body: named,
      reply: z.object({}),
      handle(_, { name }) {
        modelNamed(name);
        throw new BridgeError("UnsupportedFeature", `${feature} is not supported. Use Gradient.`);
      },
    })
  ),
];
