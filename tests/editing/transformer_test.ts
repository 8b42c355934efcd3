import assert from "node:assert/strict";
import { readAdapter, withDelta, writeAdapter } from "../../src/editing/checkpoints/delta.ts";
import { readObject, writeHuggingFace } from "../../src/editing/checkpoints/huggingface.ts";
import { openCheckpoint } from "../../src/editing/checkpoints/open.ts";
import { pack } from "../../src/editing/model/batch.ts";
import { generate, learnAnswers, scoreAnswers } from "../../src/editing/model/decoding.ts";
import { Tokenizer } from "../../src/editing/model/tokenizer.ts";
import { Transformer } from "../../src/editing/model/transformer.ts";
import { decodeFloats, encodeFloats } from "../../src/formats/precisions.ts";
import { dequantize, QUANTIZATIONS } from "../../src/formats/quantizations.ts";
import { readSafetensors } from "../../src/formats/safetensors.ts";
import { fileOf, jsonFile } from "../../src/formats/stored_file.ts";
import { diskFolder } from "../../src/hosts/deno/disk_files.ts";
import { InputError } from "../../src/input_error.ts";
import { Tape } from "../../src/learning/device/tape.ts";
import { Dense } from "../../src/numeric/algebra.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose } from "../support/numbers.ts";
import {
  algebra,
  CHECKPOINTS,
  inMemory,
  onEachDevice,
  openDevice,
  shipped,
  textFile,
} from "./support.ts";

/** From transformers and gguf, by peer.py. */
const expected = readSafetensors(Deno.readFileSync(`${CHECKPOINTS}expected.safetensors`)).tensors;
const TOKENS = [...expected.get("tokens").data];
const NAMES = [...Deno.readDirSync(CHECKPOINTS)].map(({ name }) => name).filter((name) =>
  !name.startsWith("expected")
).sort();

const open = (model) =>
  openCheckpoint({
    model: typeof model === "string" ? diskFolder(CHECKPOINTS + model) : model,
    tokenizer: shipped("dense"),
  });

async function logitsOf(device, checkpoint) {
  using model = new Transformer(device, checkpoint), tape = new Tape(device);
  const states = await model.run(
    tape,
    pack(tape, model.architecture, [{ tokens: [4, 4] }, { tokens: TOKENS }]),
  );
  return await tape.read(model.logits(tape, states, TOKENS.map((_, i) => i + 2)));
}

onEachDevice(
  "logits and gradients agree with transformers for every family and format",
  async (device) => {
    assert.equal(NAMES.length, 15);
    for (const name of NAMES) {
      const checkpoint = await open(name), stem = name.replace(".gguf", "");
      assertClose(
        await logitsOf(device, checkpoint),
        expected.get(`${stem}.logits`).data,
        1e-4,
        name,
      );
      if (name !== stem) continue;
      using model = new Transformer(device, checkpoint), tape = new Tape(device);
      const table = Object.assign(model.parts.embeddings.weight, { learns: true });
      await learnAnswers(tape, model, [{ tokens: TOKENS, answerAt: 1 }]);
      tape.backward();
      assertClose(
        await device.read(table.bar),
        expected.get(`${name}.gradient`).data,
        1e-4,
        `${name}'s gradient`,
      );
    }
  },
);

onEachDevice(
  "cached generation in a ragged batch scores as one whole pass does",
  async (device) => {
    for (const name of ["gpt2", "mixtral"]) {
      using model = new Transformer(device, await open(name));
      const prompts = [TOKENS, [7], [2, 9, 9]],
        said = await generate(model, prompts, { tokens: 6, ends: [] });
      const scores = await scoreAnswers(
        model,
        prompts.map((prompt, i) => ({
          tokens: [...prompt, ...said[i].tokens],
          answerAt: prompt.length,
        })),
      );
      assert.deepEqual(scores.map(({ best }) => best), said.map(({ tokens }) => tokens));
      assertClose(
        scores.map((own) => own.logProbabilities),
        said.map((own) => own.logProbabilities),
        1e-4,
      );
      assert.equal(said[1].tokens.length, 6);
    }
  },
);

Deno.test("sampling follows the model's probabilities, and generation stops at the context's end", async () => {
  using device = await openDevice("wasm"), model = new Transformer(device, await open("gpt2"));
  const [{ tokens: [best], logProbabilities: [logChance] }] = await generate(model, [[3]], {
    tokens: 1,
    ends: [],
  });
  const drawn = await generate(model, Array(2000).fill([3]), {
    tokens: 1,
    ends: [],
    random: new Random(1),
  });
  assertClose(
    drawn.filter(({ tokens }) => tokens[0] === best).length / 2000,
    Math.exp(logChance),
    0.035,
  );
  assert.equal(
    (await generate(model, [TOKENS], { tokens: 99, ends: [] }))[0].tokens.length,
    32 - TOKENS.length,
  );
});

Deno.test("every quantization decodes as the gguf package's does", () => {
  for (const [name, quantization] of QUANTIZATIONS) {
    assertClose(
      dequantize(expected.get(`${name}.blocks`).data, quantization),
      expected.get(`${name}.values`).data,
      1e-4,
      name,
    );
  }
});

Deno.test("half precisions round to the nearest, and ties to even", () => {
  const through = (
    dtype,
    ...values
  ) => [...decodeFloats(encodeFloats(Float32Array.from(values), dtype), dtype)];
  assert.deepEqual(through("BF16", 1 + 2 ** -8, 1 + 3 * 2 ** -8, -1 - 2 ** -8 - 2 ** -20), [
    1,
    1 + 2 ** -6,
    -1 - 2 ** -7,
  ]);
  assert.deepEqual(through("F16", 1 + 2 ** -11, 1 + 3 * 2 ** -11), [1, 1 + 2 ** -9]);
});

Deno.test("a saved folder, and an adapter on its base, give the logits of the changed model", async () => {
  using device = await openDevice("wasm");
  const random = new Random(1),
    factor = (rows, columns) => new Dense(rows, columns, random.normals(rows * columns, 0.2));
  for (
    const [name, module, hidden] of [["gpt2.gguf", "transformer.h.0.mlp.c_proj", 64], [
      "qwen2",
      "model.layers.0.mlp.down_proj",
      22,
    ]]
  ) {
    const base = await open(name),
      delta = new Map([[module, { outputs: factor(2, 16), inputs: factor(2, hidden) }]]);
    const changed = withDelta(algebra, base, delta), wanted = await logitsOf(device, changed);
    assert.throws(() =>
      assertClose(wanted, expected.get(`${name.replace(".gguf", "")}.logits`).data, 0.01)
    );
    assert.deepEqual(
      await logitsOf(device, await open(inMemory(writeHuggingFace(changed, "float32")))),
      wanted,
    );
    assertClose(
      await logitsOf(
        device,
        withDelta(algebra, base, readAdapter(inMemory(writeAdapter(base, delta)))),
      ),
      wanted,
      1e-5,
    );
    assert.throws(
      () =>
        withDelta(
          algebra,
          base,
          new Map([[module, { outputs: factor(2, 16), inputs: factor(2, 5) }]]),
        ),
      /does not fit/,
    );
  }
});

Deno.test("the start token, the ends of text and the tokenizer's settings are taken from wherever a folder has them", async () => {
  const dense = shipped("dense"),
    plain = jsonFile({ ...readObject(dense, "tokenizer.json"), post_processor: null });
  const settings = { add_bos_token: true, bos_token: { content: "<s>" }, chat_template: "kept" };
  const model = new Map([...dense, ["tokenizer_config.json", jsonFile(settings)], [
    "generation_config.json",
    jsonFile({ eos_token_id: [1, 7] }),
  ]]);
  const { files, architecture } = await openCheckpoint({
      model,
      tokenizer: new Map([["mine.json", plain]]),
    }),
    tokenizer = new Tokenizer(files, 1024);
  assert.deepEqual([
    tokenizer.lead,
    architecture.ends.includes(7),
    readObject(files, "tokenizer_config.json"),
  ], [[0], true, settings]);
  for (
    const [prompt, answer, joined] of [["It is", "so", "It is so"], ["Say:\n", "so", "Say:\nso"], [
      "首都は",
      "東京",
      "首都は東京",
    ]]
  ) {
    assert.equal(tokenizer.continuation([], tokenizer.exchange(prompt, answer).tokens), joined);
  }
  const { vocab, merges } = readObject(dense, "tokenizer.json").model;
  const old = [["vocab.json", jsonFile(vocab)], [
    "merges.txt",
    textFile(`#version: 0.2\n${merges.join("\n")}\n`),
  ]];
  const gpt2 = await openCheckpoint({
    model: new Map([...diskFolder(`${CHECKPOINTS}gpt2`), ...old]),
  });
  assert.deepEqual(
    new Tokenizer(gpt2.files, 1024).encode("The capital of Côte"),
    tokenizer.encode("The capital of Côte").slice(1),
  );
  await assert.rejects(
    openCheckpoint({ model: new Map([...diskFolder(`${CHECKPOINTS}qwen2`), ...old]) }),
    /no tokenizer.json/,
  );
});

Deno.test("a checkpoint that cannot be used is refused with its cause", async () => {
  const llama = diskFolder(`${CHECKPOINTS}llama`),
    config = JSON.parse(Deno.readTextFileSync(`${CHECKPOINTS}llama/config.json`));
  const changed = (name, file) =>
    new Map([...llama, [name, file]].filter(([own]) => file || own !== name));
  const withConfig = (fields) => changed("config.json", jsonFile({ ...config, ...fields }));
  const cut = (path, length) => fileOf(Deno.readFileSync(CHECKPOINTS + path).subarray(0, length));
  const cases = [
    [
      withConfig({ model_type: "mamba" }),
      /architecture "mamba" is not supported. These are: llama/,
    ],
    [withConfig({ hidden_act: "relu" }), /unsupported hidden_act/],
    [withConfig({ rope_parameters: { rope_type: "yarn" } }), /"yarn" is not supported/],
    [withConfig({ quantization_config: {} }), /use GGUF/],
    [withConfig({ num_hidden_layers: 3 }), /no tensor model.layers.2/],
    [withConfig({ intermediate_size: 23 }), /is 22 x 16, but the config calls for 23 x 16/],
    [changed("config.json", textFile("{")), /config.json is not valid JSON/],
    [
      changed("model.safetensors", textFile("version https://git-lfs.github.com/spec/v1")),
      /git lfs pull/,
    ],
    [changed("model.safetensors", cut("llama/model.safetensors", 9000)), /data ends before/],
    [changed("model.safetensors").set("pytorch_model.bin", textFile("PK")), /pickled/],
    [
      changed("model.safetensors").set(
        "model.safetensors.index.json",
        jsonFile({ weight_map: { a: "../x" } }),
      ),
      /"..\/x", which is missing/,
    ],
    [new Map([["a", cut("llama.gguf", 9000)]]), /cut short/],
    [new Map([["a", cut("llama.gguf", 300)]]), /GGUF|config/],
    [
      new Map([["notes.txt", textFile("This is only a note about a model, and not one.")]]),
      /not a model/,
    ],
  ];
  for (const [folder, pattern] of cases) {
    await assert.rejects(
      open(folder),
      (error) => error instanceof InputError && assert.match(error.message, pattern) === undefined,
    );
  }
  await assert.rejects(openCheckpoint({ model: llama }), /no tokenizer.json/);
});
