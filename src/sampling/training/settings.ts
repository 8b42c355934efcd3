import { type Architecture, inputCount } from "../flow/architecture.ts";
import type { Method } from "../flow/model.ts";
import type { Target } from "../targets/target.ts";

export interface SamplerSettings extends Architecture {
  target: string;
  method: Method;
  seed: number;
  /** Updates on the method's own losses. */
  updates: number;
  /** Updates on the exact likelihood, for each tuned step count. */
  tuning: number;
}

/** The cost of a Jacobian grows with the inputs, so the network narrows as they do. */
export function defaultSettings(target: Target, method: Method): SamplerSettings {
  const inputs = inputCount(target), width = inputs <= 6 ? 64 : inputs <= 16 ? 48 : 16;
  const knots = target.particles ? 96 : 48;
  return {
    target: target.name,
    method,
    seed: 1,
    updates: 20_000,
    tuning: 6000,
    width,
    depth: 3,
    knots,
  };
}

/** The flags that give these settings. */
export function asFlags(settings: SamplerSettings): string {
  const order = [
    "target",
    "method",
    "seed",
    "updates",
    "tuning",
    "width",
    "depth",
    "knots",
  ] as const;
  return order.map((name) => `--${name} ${settings[name]}`).join(" ");
}
