/** One audit or one symmetrization, on a thread of its own. */
import { audit } from "../../symmetry/audit/audit.ts";
import type { OnnxAudit, OnnxSymmetrize } from "../../symmetry/mod.ts";
import { failureOf, type FromWorker } from "./chunk_messages.ts";

/** 1 GiB. */
const MOST_PAGES = 2 ** 14;

const scope = self as unknown as {
  onmessage(event: MessageEvent<OnnxAudit | OnnxSymmetrize>): void;
  postMessage(message: FromWorker): void;
};

// onnxruntime-web has no setting for its memory, and would let it grow to 4 GiB.
WebAssembly.Memory = class extends WebAssembly.Memory {
  constructor(descriptor: WebAssembly.MemoryDescriptor) {
    super({ ...descriptor, maximum: Math.min(MOST_PAGES, descriptor.maximum ?? MOST_PAGES) });
  }
};

scope.onmessage = async ({ data }) => {
  try {
    const { openOnnx } = await import("../../symmetry/audit/onnx.ts");
    if ("symmetrize" in data) {
      const { symmetrize } = await import("../../symmetry/symmetrize/symmetrize.ts");
      scope.postMessage({ result: await symmetrize(data, openOnnx) });
    } else scope.postMessage({ result: await audit(await openOnnx(data.model), data) });
  } catch (error) {
    scope.postMessage(failureOf(error));
  }
};
