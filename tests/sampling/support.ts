import { createApp } from "../../routes/app.ts";
import { samplingModules } from "../../src/hosts/deno/kernel_modules.ts";
import { writeWeights } from "../../src/sampling/flow/model.ts";
import { SamplingEngine } from "../../src/sampling/mod.ts";
import { accepted, post, services } from "../support/app.ts";

export const SAMPLES = "/v1/samples", WEIGHTS = "/v1/evaluate/weights", ENERGIES = "/v1/energies";
export const modules = samplingModules();
export const target = (name) => services.sampling.target(name);
export const draw = (body) => accepted(SAMPLES, { seed: 1, ...body });

/** The mean of `value` over a JSON reply's weighted draws. */
export function weightedMean({ samples, logWeights, diagnostics }, value) {
  const terms = samples.map((point, i) =>
    logWeights[i] === null ? 0 : Math.exp(logWeights[i] - diagnostics.logZ) * value(point)
  );
  return terms.reduce((a, b) => a + b) / samples.length;
}

/** Returns a function that posts to an app whose one model is `card` and `weights`. */
export function serving(card, weights) {
  const models = {
    cards: () => Promise.resolve(new Map([["own", card]])),
    weights: () => Promise.resolve(weights),
  };
  const sampling = new SamplingEngine({ modules, models, limits: services.sampling.limits });
  const app = createApp({ ...services, models, sampling });
  return (body) => post(SAMPLES, { model: "own", seed: 1, ...body }, {}, app);
}

/** A shipped model after `change` has had a copy of its nodes and frame. */
export async function altered(name, change) {
  const { card, target, architecture, ...rest } = await services.sampling.sampler(name);
  const model = { target, architecture, ...structuredClone(rest) };
  change(model);
  const send = serving(card, writeWeights(model));
  return async (body) => await (await send(body)).json();
}
