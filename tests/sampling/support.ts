import { createApp } from "../../routes/app.ts";
import { samplingModules } from "../../src/hosts/package_files.ts";
import { npyPieces } from "../../src/formats/write_columns.ts";
import { concatenate } from "../../src/formats/concatenate.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { nodesOf, nodeTensors } from "../../src/sampling/flow/model.ts";
import { SamplingEngine } from "../../src/sampling/mod.ts";
import { writeModel } from "../../src/sampling/model.ts";
import { prepareTraining } from "../../src/sampling/training/train.ts";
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
  return (body, path = SAMPLES) =>
    post(path, path === SAMPLES ? { model: "own", seed: 1, ...body } : body, {}, app);
}

export const npyOf = (rows, size) =>
  concatenate([...npyPieces([new Tensor([rows.length / size, size], rows)])]);

export const trainer = async (target, options, files) =>
  (await prepareTraining({ target, options, files }, { modules })).train;

/** The model, and a function that gives the reply to a request for its samples. */
export async function trained(...order) {
  const { card, weights } = (await trainer(...order))(() => {});
  // As it would come back from a disk.
  const send = serving(JSON.parse(JSON.stringify(card)), weights);
  return { card, weights, send, ask: async (body) => await (await send(body)).json() };
}

/** A shipped model after `change` has had a copy of its nodes and frame. */
export async function altered(name, change) {
  const { card, model } = await services.sampling.sampler(name), { target, architecture } = model;
  const nodes = nodesOf(model), frame = structuredClone(model.frame);
  change({ nodes, frame, architecture });
  const send = serving(
    card,
    writeModel({ frame, tensors: nodeTensors(target, architecture, nodes) }),
  );
  return async (body) => await (await send(body)).json();
}
