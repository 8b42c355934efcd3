import { type Architecture, inputCount } from "../flow/architecture.ts";
import { ARCHITECTURE_RANGES, type Method } from "../flow/model.ts";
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

export const SAMPLER_RANGES = {
  seed: [0, Number.MAX_SAFE_INTEGER],
  updates: [1, 1e8],
  tuning: [0, 1e8],
  ...ARCHITECTURE_RANGES,
} as const;

/** Fills in the defaults. The cost of a Jacobian grows with the inputs, so the network narrows as they do. */
export function samplerSettings(
  target: Target,
  given: Partial<SamplerSettings>,
  hasSamples = false,
): SamplerSettings {
  const inputs = inputCount(target);
  const { method = hasSamples ? "falcon" : "osds", seed = 1, updates = 20_000, tuning = 6000 } =
    given;
  const {
    width = inputs <= 6 ? 64 : inputs <= 16 ? 48 : 16,
    depth = 3,
    knots = target.particles ? 96 : 48,
  } = given;
  return { target: target.name, method, seed, updates, tuning, width, depth, knots };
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
