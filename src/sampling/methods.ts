/** The methods by name. A family's code is loaded when one of its models is first used. */
import type { Family } from "./family.ts";
import { flows } from "./flow/model.ts";

export const METHODS = ["osds", "falcon", "tb", "vargrad", "vgs", "sbg", "hollowflow"] as const;
export type Method = typeof METHODS[number];

export async function familyOf(method: Method): Promise<Family> {
  switch (method) {
    case "osds":
    case "falcon":
      return flows;
    case "tb":
    case "vargrad":
      return (await import("./paths/policy.ts")).diffusions;
    case "vgs":
      return (await import("./vgs/value.ts")).valueGradients;
    case "sbg":
      return (await import("./sbg/generator.ts")).generators;
    case "hollowflow":
      return (await import("./hollow/flow.ts")).hollowFlows;
  }
}
