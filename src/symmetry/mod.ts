/** Symmetry. onnxruntime-web is in audit/onnx.ts, which only an audit's own thread loads. */
import type { Audit, AuditRequest, Claim } from "./audit/audit.ts";
import type { Symmetrized } from "./symmetrize/symmetrize.ts";

export { ACTIONS } from "./audit/actions.ts";
export { planAudit } from "./audit/audit.ts";

interface OnnxWork {
  model: Uint8Array;
  /** The most time that it may take. */
  seconds: number;
}

export interface OnnxAudit extends OnnxWork, AuditRequest {}

export interface OnnxSymmetrize extends OnnxWork, Claim, Partial<Pick<AuditRequest, "inputs">> {
  symmetrize: true;
}

/** Works on a user's model where it can be stopped, and cannot harm the server. */
export interface Auditor {
  (request: OnnxSymmetrize, signal?: AbortSignal): Promise<Symmetrized>;
  (request: OnnxAudit, signal?: AbortSignal): Promise<Audit>;
}
