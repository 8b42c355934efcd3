/** Samplers that `probity sampler train` makes for a benchmark, and draws from them. */
import { basename, resolve } from "node:path";
import { readNpy } from "../../src/formats/npy.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { type SampleReply, samples } from "../../src/sampling/mod.ts";
import type { prepareTraining } from "../../src/sampling/training/train.ts";
import { trainedCard, workshop } from "../workshop.ts";

type Card = ReturnType<Awaited<ReturnType<typeof prepareTraining>>["train"]>["card"];

/** A file of the public data sets that docs/architecture.md lists. */
export function dataPath(name: string): string {
  const folder = Deno.env.get("SAMPLING_DATA");
  if (folder) return resolve(folder, name);
  throw new Error(`Set SAMPLING_DATA to the folder that has ${name}.`);
}

export const dataArray = (name: string) => readNpy(Deno.readFileSync(dataPath(name))).data;

/** On one thread, with a seed that the card did not use. */
export async function drawn(path: string, count: number, request: object = {}) {
  using services = denoServices({ preferred: path, threads: 0 });
  const model = basename(path), sampler = await services.sampling.sampler(model);
  const began = performance.now();
  const reply = await samples(services.sampling, { model, count, seed: 2, ...request });
  return { ...reply, sampler, seconds: (performance.now() - began) / 1000 };
}

export async function trained(name: string, ...flags: (string | number)[]) {
  const card = await trainedCard<Card>(name, "sampler", "train", ...flags.map(String));
  const path = `${workshop().path}/${name}`;
  return { card, draw: (count: number, request?: object) => drawn(path, count, request) };
}

/** They sum to one. */
export function weightsOf({ logWeights: { data }, diagnostics }: SampleReply): Float64Array {
  return data.map((logWeight) => Math.exp(logWeight - diagnostics.logZ) / data.length);
}

/** With its standard error, for independent draws. */
export function weightedMean(weights: Float64Array, valueOf: (row: number) => number) {
  const sum = (term: (weight: number, value: number) => number) =>
    weights.reduce(
      (total, weight, row) => weight > 0 ? total + term(weight, valueOf(row)) : total,
      0,
    );
  const mean = sum((weight, value) => weight * value);
  return { mean, error: Math.sqrt(sum((weight, value) => (weight * (value - mean)) ** 2)) };
}

export const withError = (value: number, error: number, digits = 3) =>
  `${value.toFixed(digits)} ± ${error.toFixed(digits)}`;

export const logZCell = ({ diagnostics }: SampleReply) =>
  withError(diagnostics.logZ, diagnostics.logZStandardError);

export const essCell = ({ diagnostics: { essFraction, reliable } }: SampleReply) =>
  `${essFraction.toPrecision(2)}${reliable ? "" : ", unreliable"}`;
