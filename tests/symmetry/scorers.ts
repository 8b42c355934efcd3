/** Small data for scorers, and an app that serves those fitted to them. */
import assert from "node:assert/strict";
import { encode } from "fast-png";
import { createApp } from "../../routes/app.ts";
import { npyHeader } from "../../src/formats/npy.ts";
import { writeSafetensors } from "../../src/formats/safetensors.ts";
import { bytesOf, fileOf } from "../../src/formats/stored_file.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { Random } from "../../src/numeric/random.ts";
import { sizeOf, Tensor } from "../../src/numeric/tensor.ts";
import { planFit } from "../../src/symmetry/scoring/fit/fit.ts";
import { scoringOn } from "../../src/symmetry/scoring/mod.ts";
import { post, services } from "../support/app.ts";
import { dot, moved, range } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";

export const LAYERS = kernelModule("layers"), SCORE = "/v1/symmetry/score";
const LIMITS = { replyValues: 2 ** 20, work: 1e10, pixels: 2 ** 16, unpackedBytes: 2 ** 22 };

export const bytes = (content) =>
  typeof content === "string" ? new TextEncoder().encode(content) : new Uint8Array(content);
export const csv = (rows) => rows.map((row) => `${row}\n`).join("");
export const npy = (shape, rows) =>
  Uint8Array.from([...npyHeader(shape), ...bytesOf(Float64Array.from(rows.flat()))]);
export const normalRows = (count, width, random) =>
  range(count).map(() => [...random.normals(width)]);
export const base64 = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, own]) => [name, bytes(own).toBase64()]));

export function relativeError(found, expected) {
  const misses = moved(found, -1, expected);
  return Math.sqrt(dot(misses, misses) / dot(expected, expected));
}

/** Each set is its files by name, and perhaps its outputs apart. */
export function plan(request, ...sets) {
  const dataSets = sets.map(({ outputs, ...files }, k) => ({
    data: [
      k ? "test" : "data",
      new Map(Object.entries(files).map(([name, own]) => [name, fileOf(bytes(own))])),
    ],
    outputs: outputs && [k ? "testOutputs" : "outputs", bytes(outputs)],
  }));
  return planFit({ width: 4, depth: 1, steps: 10, baseline: false, ...request }, dataSets, LAYERS);
}

export const fit = async (...given) => served(await (await plan(...given))(() => {}));

/** The card passes through JSON, as a saved one does. */
export function served({ card, weights }) {
  const models = {
    cards: () => new Map([["own", JSON.parse(JSON.stringify(card))]]),
    weights: () => weights,
  };
  const app = createApp({
    ...services,
    scoring: scoringOn({ module: LAYERS, models, limits: LIMITS }),
  });
  const send = ({ files, ...rest }) =>
    post(SCORE, { model: "own", files: files && base64(files), ...rest }, {}, app);
  const score = async (body) => {
    const response = await send(body), reply = await response.json();
    assert.equal(response.status, 200, reply.detail);
    return reply;
  };
  return { card, weights, app, send, score };
}

/** Two vectors in space and their inner product, under a header. */
export const PAIRS = { group: "O(3)", input: "2T1", output: "T0" };
export function pairs(count, seed = 1) {
  const rows = normalRows(count, 6, new Random(seed)).map((
    x,
  ) => [...x, dot(x.slice(0, 3), x.slice(3))]);
  return {
    rows,
    header: ["ax", "ay", "az", "bx", "by", "bz", "y"],
    inputs: rows.map((row) => row.slice(0, 6)),
  };
}

export const tensorOf = (shape, entry) =>
  new Tensor(shape, Float32Array.from({ length: sizeOf(shape) }, (_, at) => entry(at)));
export const saved = (tensors) =>
  writeSafetensors({ tensors: new Map(Object.entries(tensors)), metadata: new Map() });

/** As PyTorch names an nn.Sequential's, for layers whose weights have these shapes. */
export function stateDict(shapes, random, scale = 1) {
  return Object.fromEntries(shapes.flatMap((shape, k) => [
    [`${2 * k}.weight`, tensorOf(shape, () => scale * random.normal())],
    [`${2 * k}.bias`, tensorOf([shape[0]], () => random.normal())],
  ]));
}

/** Checkpoints whose metric is the size of their weights, two to a run. */
export function zoo(count, shapes) {
  const random = new Random(1), scales = range(count).map(() => Math.exp(random.normal()));
  return {
    ...Object.fromEntries(
      scales.map((scale, i) => [`nets/${i}.safetensors`, saved(stateDict(shapes, random, scale))]),
    ),
    "metrics.csv": csv([
      ["file", "accuracy", "run"],
      ...scales.map((scale, i) => [`${i}.safetensors`, scale, `r${i >> 1}`]),
    ]),
  };
}

/** `picture` is rows of pixels of red, green and blue. */
export const png = (picture) =>
  encode({
    width: picture[0].length,
    height: picture.length,
    channels: 3,
    data: Uint8Array.from(picture.flat(2)),
  });
export const noise = (height, width, random, most = 256) =>
  range(height).map(() => range(width).map(() => range(3).map(() => random.integer(most))));

/** Dark and light images, in a folder each. */
export function album(count) {
  const random = new Random(1);
  return Object.fromEntries(
    range(count).map((
      i,
    ) => [`${i % 2 ? "dark" : "light"}/${i}.png`, png(noise(8, 8, random, i % 2 ? 60 : 256))]),
  );
}

/** Each folder of the models that were saved in format version 1, with a request and its answer then. */
export function storedScorers() {
  const root = `${ROOT}tests/fixtures/scorer-v1`;
  return [...Deno.readDirSync(root)].map(({ name }) => {
    const path = `${root}/${name}/model.safetensors`,
      json = (file) => JSON.parse(Deno.readTextFileSync(`${root}/${name}/${file}.json`));
    return {
      name,
      path,
      card: json("card"),
      weights: Deno.readFileSync(path),
      ...json("expected"),
    };
  });
}
