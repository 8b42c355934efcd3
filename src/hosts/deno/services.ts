/** What the app needs, on Deno. */
import type { Services } from "../../../routes/operation.ts";
import { SamplingEngine } from "../../sampling/mod.ts";
import type { Scoring } from "../../symmetry/scoring/mod.ts";
import { threadAuditor } from "./auditor.ts";
import { type CoreServices, type DenoOptions, Machine } from "./machine.ts";

export function wholeServices(
  { modules, limits, accelerator, pool }: Machine,
  core: CoreServices,
): Services {
  const { models } = core;
  let scoring: Promise<Scoring> | undefined;
  const startScoring = async () => {
    // Not a literal, which Deno would read at start-up.
    const { scoringOn }: typeof import("../../symmetry/scoring/mod.ts") = await import(
      import.meta.resolve("../../symmetry/scoring/mod.ts")
    );
    return scoringOn({ module: modules.layers, models, limits, pool: pool?.serving("scoring") });
  };
  return {
    ...core,
    sampling: new SamplingEngine({
      modules,
      models,
      limits,
      accelerator,
      pool: pool?.serving("sampling"),
    }),
    scoring: async (request, signal) => (await (scoring ??= startScoring()))(request, signal),
    comparisons: pool?.serving("evaluation"),
    auditor: threadAuditor(core.owner),
  };
}

/** For a command, which has a machine to itself and no API keys. */
export function denoServices(options: DenoOptions = {}): Services & Disposable {
  const machine = new Machine(options);
  return {
    ...wholeServices(machine, machine.coreFor("")),
    [Symbol.dispose]: () => machine[Symbol.dispose](),
  };
}
