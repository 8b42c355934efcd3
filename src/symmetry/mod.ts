/** Symmetry. onnxruntime-web is in audit/onnx.ts, which only an audit's own thread loads. */
import type { Audit, AuditRequest } from "./audit/audit.ts";

export { ACTIONS } from "./audit/actions.ts";
export { type Audit, type AuditRequest, planAudit } from "./audit/audit.ts";

export interface OnnxAudit extends AuditRequest {
  model: Uint8Array;
  /** The most time that it may take. */
  seconds: number;
}

/** Runs an audit where it can be stopped, and cannot harm the server. */
export type Auditor = (request: OnnxAudit, signal?: AbortSignal) => Promise<Audit>;
