/** Targets that users define. Serving imports only open.ts, which needs no table reader. */
import { InputError } from "../../../input_error.ts";
import type { ModelStore } from "../../../model_store.ts";
import type { SamplingModules } from "../../modules.ts";
import { defineMolecule } from "../molecule/mod.ts";
import type { TargetRequest } from "./schema.ts";
import type { Defined } from "./stored.ts";

export type { StoredTarget } from "./stored.ts";

export interface TargetFiles {
  data?: Uint8Array;
  prmtop?: Uint8Array;
  coordinates?: Uint8Array;
}

export interface TargetHost {
  modules: SamplingModules;
  /** Has the probit emulator, for choices among more than four. Without it they are solved by EP. */
  models?: ModelStore;
}

export function defineTarget(
  request: TargetRequest,
  { prmtop, coordinates }: TargetFiles,
  host: TargetHost,
): Promise<Defined> {
  if (request.kind !== "molecule" || !prmtop) throw new InputError("A molecule needs `prmtop`.");
  return defineMolecule(host.modules, request, { prmtop, coordinates });
}
