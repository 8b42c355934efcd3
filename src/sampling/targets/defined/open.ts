import type { SamplingModules } from "../../modules.ts";
import { openMolecule } from "../molecule/open.ts";
import type { Target } from "../target.ts";
import type { StoredTarget } from "./stored.ts";

export type { StoredTarget };

export function openTarget(modules: SamplingModules, stored: StoredTarget): Target {
  return openMolecule(modules, stored);
}
