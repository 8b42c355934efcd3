/** The stateless routes' services, for a host with no threads and no disk. */
import type { Services } from "../../routes/operation.ts";
import { ChoiceEngine } from "../choice/mod.ts";
import type { ModelStore } from "../model_store.ts";
import { SamplingEngine, type SamplingModules } from "../sampling/mod.ts";
import { scoringOn } from "../symmetry/scoring/mod.ts";
import type { HostLimits } from "./limits.ts";

export function lightServices(
  modules: SamplingModules,
  models: ModelStore,
  limits: HostLimits,
): Services {
  return {
    choice: new ChoiceEngine({ module: modules.choice, models, limits }),
    sampling: new SamplingEngine({ modules, models, limits }),
    scoring: scoringOn({ module: modules.layers, models, limits }),
    models,
    bodyBytes: limits.bodyBytes,
  };
}
