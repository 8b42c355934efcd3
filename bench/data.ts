import { covarianceOf, drawChoice, STANDARD_DESIGNS } from "../src/choice/designs.ts";
import type { LikelihoodRequest } from "../src/choice/mod.ts";
import { toBinaryRecord } from "../src/formats/binary_record.ts";
import { writeSafetensors } from "../src/formats/safetensors.ts";
import { Random } from "../src/numeric/random.ts";
import { Tensor } from "../src/numeric/tensor.ts";

/** Choices simulated from the dense design, with one covariance. */
export function simulatedChoices(rows: number, K: number): LikelihoodRequest {
  const random = new Random(2026, K), { root } = STANDARD_DESIGNS.dense(K, random);
  const utilities = random.normals(rows * K).map((utility, i) => (i + 1) % K ? utility : 0);
  const chosen = Int32Array.from(
    { length: rows },
    (_, row) => drawChoice({ root, utilities: utilities.subarray(row * K, (row + 1) * K) }, random),
  );
  return {
    utilities: new Tensor([rows, K], utilities),
    covariance: new Tensor([K, K], covarianceOf(root)),
    chosen: new Tensor([rows], chosen),
  };
}

export function asBinary(request: LikelihoodRequest): Uint8Array<ArrayBuffer> {
  return writeSafetensors(toBinaryRecord(request));
}
