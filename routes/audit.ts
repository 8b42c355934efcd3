import { z } from "zod";
import { arrayTensor } from "../src/formats/read_json.ts";
import { InputError } from "../src/input_error.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { ACTIONS, planAudit } from "../src/symmetry/mod.ts";
import { operation } from "./operation.ts";
import { bytes, evaluationFields, tensor } from "./schemas.ts";

const DEFAULT_SECONDS = 60, MOST_SECONDS = 600;

const fullAction = z.strictObject({
  action: z.enum(ACTIONS),
  axes: z.array(z.int()).min(1).max(4).optional().describe(
    "Axis 0 counts the samples, and -1 is the last.",
  ),
  pseudo: z.boolean().optional().describe("Also changes sign under a reflection."),
  matrices: z.array(z.array(z.array(z.number()))).min(1).max(256).optional(),
});

const HINT = `must be one of ${
  ACTIONS.join(", ")
}; or {action, axes, pseudo, matrices}; or those by name`;
const action = z.union([z.enum(ACTIONS), fullAction]);
const actions = z.union([action, z.record(z.string(), action)], HINT);

function actionsOf(given: z.output<typeof actions>) {
  const full = (one: z.output<typeof action>) => typeof one === "string" ? { action: one } : one;
  const single = action.safeParse(given).data;
  return single
    ? full(single)
    : new Map(Object.entries(given).map(([name, one]) => [name, full(one)]));
}

export const auditBody = z.strictObject({
  model: bytes("The ONNX file: a file part, a U8 tensor, or base64."),
  inputs: tensor("number", [2, 3, 4], "Sample inputs along the first axis.").optional(),
  namedInputs: z.record(z.string(), z.any()).optional().describe(
    "For several inputs. As tensors or file parts, they are `namedInputs.NAME`.",
  ),
  group: z.string().describe('S(n), Z(n), D(n), SO(n), O(n), or "explicit".'),
  input: actions.describe("How the group acts on the inputs."),
  output: actions.optional().describe("How it should act on the outputs. By default invariant."),
  elements: z.int().min(2).max(256).optional().describe("The most to try. By default 16."),
  tolerance: z.number().min(0).optional().describe(
    "On the relative error. By default by the precision.",
  ),
  seconds: z.number().positive().max(MOST_SECONDS).optional().describe(
    `By default ${DEFAULT_SECONDS}.`,
  ),
  seed: z.int().min(0).optional().describe("Picks the elements. By default 0."),
});

export const auditReply = z.object({
  ...evaluationFields,
  tolerance: z.number(),
  elements: z.array(z.object({
    label: z.string(),
    matrix: z.array(z.array(z.number())).optional(),
    permutation: z.array(z.int()).optional(),
    relativeError: z.number().nullable(),
    passed: z.boolean(),
  })),
  worst: z.object({
    input: z.int().describe("The sample, from 0."),
    element: z.string(),
    output: z.string(),
    relativeError: z.number().nullable(),
    absoluteError: z.number().nullable(),
  }),
});

const ONE_OF = "Give either `inputs` or `namedInputs`.";

export function requestOf(
  { inputs, namedInputs, input, output, seconds = DEFAULT_SECONDS, ...rest }: z.output<
    typeof auditBody
  >,
) {
  const named = Object.entries(namedInputs ?? {}).map(([name, value]) =>
    [name, value instanceof Tensor ? value : arrayTensor(`namedInputs.${name}`, value)] as const
  );
  if (inputs && named.length > 0) throw new InputError(ONE_OF);
  return {
    ...rest,
    seconds,
    inputs: named.length > 0 ? new Map(named) : inputs,
    input: actionsOf(input),
    output: output && actionsOf(output),
  };
}

export const auditRoute = operation({
  id: "symmetryAudit",
  path: "/v1/symmetry/audit",
  needs: "auditor",
  summary: "Whether an ONNX model has the symmetry that it should",
  body: auditBody,
  files: true,
  reply: auditReply,
  handle(services, fields, signal) {
    const auditor = services.auditor!, { inputs, ...rest } = requestOf(fields);
    if (!inputs) throw new InputError(ONE_OF);
    const request = { ...rest, inputs };
    planAudit(request);
    return auditor(request, signal);
  },
});
