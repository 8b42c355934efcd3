import assert from "node:assert/strict";
import { encodeFloats } from "../../src/formats/precisions.ts";
import { safetensorsHead } from "../../src/formats/safetensors.ts";
import { bytesOf } from "../../src/formats/stored_file.ts";
import { Random } from "../../src/numeric/random.ts";
import { readCheckpoint } from "../../src/symmetry/scoring/checkpoints/checkpoint.ts";
import { assertClose, assertFinite, range } from "../support/numbers.ts";
import { assertSurvivesDamage } from "../support/spoil.ts";
import { bytes, saved, stateDict, tensorOf } from "./scorers.ts";

const read = (tensors) => readCheckpoint(saved(tensors));
const drawn = (...shapes) => stateDict(shapes, new Random(1));

/** Under each layer's own names for its weights and biases, and in reverse, since safetensors keeps no order. */
const renamed = (tensors, names, change = (tensor) => tensor) =>
  Object.fromEntries(
    Object.values(tensors).map((
      tensor,
      k,
    ) => [names[k >> 1][k % 2], k % 2 ? tensor : change(tensor, k >> 1)]).reverse(),
  );

/** Takes outputs x channels x places to places x channels x outputs. */
function channelsLast({ shape: [outputs, ...rest], data }, channels) {
  const places = data.length / outputs / channels;
  const values = range(places).flatMap((place) =>
    range(channels).flatMap((c) =>
      range(outputs).map((o) => data[(o * channels + c) * places + place])
    )
  );
  return tensorOf([...rest.slice(1), rest[0], outputs], (at) => values[at]);
}

Deno.test("a checkpoint keeps its weights, as scales and unit tensors, in any precision", () => {
  const tensors = drawn([3, 2], [1, 3]),
    given = Object.values(tensors).flatMap(({ data }) => [...data]);
  for (const [dtype, tolerance] of [["F64", 1e-6], ["F32", 1e-6], ["F16", 1e-3], ["BF16", 1e-2]]) {
    const bodies = Object.values(tensors).map(({ data }) =>
      dtype === "F64" ? bytesOf(new Float64Array(data)) : encodeFloats(data, dtype)
    );
    const head = safetensorsHead(
      Object.entries(tensors).map(([name, { shape }], k) => ({
        name,
        shape,
        dtype,
        bytes: bodies[k].length,
      })),
      new Map(),
    );
    const found = readCheckpoint(Uint8Array.from([head, ...bodies].flatMap((part) => [...part])));
    assert.deepEqual(found.sizes, [2, 3, 1]);
    assertClose(
      found.tensors.flatMap((own, k) => [...own].map((x) => x * Math.exp(found.logScales[k]))),
      given,
      tolerance,
    );
  }
  assertClose(read({ a: tensors["0.weight"], b: tensors["2.weight"] }).tensors[1], [0, 0, 0], 0);
});

Deno.test("a CNN from Keras, Flax or Haiku is the one from PyTorch, past its flattening too", () => {
  const torch = drawn([3, 2, 3, 2], [4, 3, 2, 2], [5, 24], [2, 5]), expected = read(torch);
  assert.deepEqual([expected.sizes, expected.taps], [[2, 3, 4, 5, 2], [6, 4, 6, 1]]);
  for (
    const [layers, words] of [
      [["conv2d", "conv2d_1", "dense", "dense_1"], ["/kernel:0", "/bias:0"]],
      [["params.Conv_0", "params.Conv_1", "params.Dense_0", "params.Dense_1"], [
        ".kernel",
        ".bias",
      ]],
      [["conv2_d", "conv2_d_1", "linear", "linear_1"], ["/w", "/b"]],
    ]
  ) {
    const names = layers.map((layer) => words.map((word) => layer + word));
    assert.deepEqual(
      read(renamed(torch, names, (tensor, k) => channelsLast(tensor, expected.sizes[k]))),
      expected,
    );
  }
});

Deno.test("layers are put in order by their shapes, and by their names where shapes chain in a ring", () => {
  const ring = drawn([4, 2], [4, 4], [2, 4]), line = drawn([4, 3], [5, 4], [2, 5]);
  for (
    const [tensors, ...layers] of [
      [line, "z", "m", "a"],
      [ring, "net.2", "net.9", "net.10"],
      [ring, "dense", "dense_1", "dense_2"],
      [ring, "fc_in", "fc_hidden", "fc_out"],
      [ring, "encoder", "decoder.0", "decoder.2"],
      [ring, "layers.0", "layers.1", "head"],
    ]
  ) {
    assert.deepEqual(
      read(renamed(tensors, layers.map((layer) => [`${layer}.weight`, `${layer}.bias`]))),
      read(tensors),
      `${layers}`,
    );
  }
});

Deno.test("what is not a plain chain of finite layers is refused with its remedy", () => {
  const plain = drawn([3, 2], [1, 3]);
  assert.throws(
    () => read({ ...plain, "1.running_mean": plain["0.bias"] }),
    /"1.running_mean".*Fold any normalization/,
  );
  assert.throws(() => read({ ...plain, "0.bias": tensorOf([3], () => NaN) }), /"0.bias".*diverged/);
  assert.throws(() => read(drawn([3, 2], [4, 2])), /not form one chain.*takes 2 to 3/);
  assert.throws(() => read(drawn([3, 2])), /at least two layers/);
  assert.throws(() => read(drawn(...Array(17).fill([1, 1]))), /layers is 17/);
  assert.throws(() => read(drawn(...Array(15).fill([2, 2]), [3, 3])), /not form one chain/);
  assert.throws(() => readCheckpoint(bytes("PK\x03\x04")), /safetensors.torch.save_file/);
});

Deno.test("a damaged checkpoint is finite, or is refused in words", async () => {
  await assertSurvivesDamage(saved(drawn([2, 1, 2, 2], [2, 4], [1, 2])), 1500, (bytes) => {
    const { tensors, logScales, taps } = readCheckpoint(bytes);
    for (const values of [...tensors, logScales, taps]) assertFinite(values);
  });
});
