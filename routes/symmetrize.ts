import { z } from "zod";
import { Tensor } from "../src/numeric/tensor.ts";
import { planAudit } from "../src/symmetry/mod.ts";
import type { Symmetrized } from "../src/symmetry/symmetrize/symmetrize.ts";
import { auditBody, auditReply, requestOf } from "./audit.ts";
import { operation } from "./operation.ts";
import { BINARY_TYPE } from "./read_body.ts";
import { VERDICT_HEADER } from "./samples.ts";
import { warnings } from "./schemas.ts";
import { binaryReply, jsonReply, prefers } from "./write_reply.ts";

/** ONNX has no registered type of its own. */
const FILE_TYPES = ["application/octet-stream", "application/x-onnx"];
/** Clients refuse long headers, and a model may have any number of outputs. */
const MOST_LISTED = 8;

const figure = z.number().nullable();

/** The reply without its model or its long lists, in ASCII. */
function headerOf({ model: _, before, after, changes, warnings, ...rest }: Symmetrized): string {
  const verdict = {
    ...rest,
    before: before && { ...before, elements: undefined, warnings: undefined },
    after: after && { ...after, elements: undefined, warnings: undefined },
    changes: changes?.slice(0, MOST_LISTED),
    warnings: warnings.slice(0, MOST_LISTED),
  };
  const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(verdict).replace(/[^ -~]/g, escaped);
}

export const symmetrizeRoute = operation({
  id: "symmetrySymmetrize",
  path: "/v1/symmetry/symmetrize",
  needs: "auditor",
  summary: "Average an ONNX model over a finite group",
  body: auditBody.extend({
    group: z.string().describe(
      'S(n), Z(n), D(n), or "explicit", whose matrices are closed under products.',
    ),
    seed: auditBody.shape.seed.describe(
      "Picks the audits' elements, and any random inputs. By default 0.",
    ),
    format: z.enum(["json", "safetensors", "onnx"]).optional().describe(
      "Overrides the Accept header.",
    ),
  }),
  files: true,
  reply: z.object({
    model: z.string().meta({
      contentEncoding: "base64",
      description: "The new ONNX file. In safetensors, a U8 tensor.",
    }),
    costFactor: z.int().describe("The group's order: how many times the result runs the original."),
    passed: z.boolean().describe("Whether the result was audited, and passed."),
    checkedOn: z.enum(["given", "random", "none"]).describe("The inputs of the two audits."),
    before: auditReply.optional(),
    after: auditReply.optional(),
    changes: z.array(z.object({
      output: z.string(),
      relativeChange: figure.describe("The root mean square change, over the original's size."),
      largestChange: figure,
      sizeRatio: figure.describe("The result's size over the original's."),
      spreadRatio: figure.describe("The same, for the variation between samples."),
    })).optional(),
    warnings,
  }),
  otherTypes: FILE_TYPES,
  async handle(services, { format: named, ...fields }, signal, { request: { headers } }) {
    const auditor = services.auditor!, request = requestOf(fields);
    const { checkFinite } = await import("../src/symmetry/symmetrize/finite_group.ts");
    checkFinite(request.group);
    planAudit(request);
    const reply = await auditor({ ...request, symmetrize: true }, signal), { model } = reply;
    const accepts = (type: string) => prefers(headers.get("accept"), type),
      fileType = FILE_TYPES.find(accepts);
    const format = named ?? (fileType ? "onnx" : accepts(BINARY_TYPE) ? "safetensors" : "json");
    const response = format === "onnx"
      ? new Response(model as Uint8Array<ArrayBuffer>, {
        headers: { "content-type": fileType ?? FILE_TYPES[0] },
      })
      : format === "json"
      ? jsonReply({ ...reply, model: model.toBase64() })
      : binaryReply({ ...reply, model: new Tensor([model.length], model) });
    response.headers.set(VERDICT_HEADER, headerOf(reply));
    return response;
  },
});
