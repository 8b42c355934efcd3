// The readers whose headers give sizes. Tables, formulas, images and archives have fuzzing beside their own tests.
import assert from "node:assert/strict";
import { openCheckpoint } from "../../src/editing/checkpoints/open.ts";
import { concatenate } from "../../src/formats/concatenate.ts";
import { readDcd } from "../../src/formats/dcd.ts";
import { readNpy } from "../../src/formats/npy.ts";
import { readRecords } from "../../src/formats/read_records.ts";
import { readSafetensors } from "../../src/formats/safetensors.ts";
import { bytesOf, fileOf } from "../../src/formats/stored_file.ts";
import { samplingModules } from "../../src/hosts/package_files.ts";
import { InputError } from "../../src/input_error.ts";
import { defineMolecule, moleculeSchema } from "../../src/sampling/targets/molecule/mod.ts";
import {
  CHAIN,
  crdText,
  dcdBytes,
  encode,
  positionsOf,
  prmtopText,
  sectionsOf,
} from "../sampling/molecule_files.ts";
import { npy, saved, tensorOf } from "../symmetry/scorers.ts";
import { range } from "../support/numbers.ts";
import { ROOT } from "../support/processes.ts";
import { assertSurvivesDamage } from "../support/spoil.ts";

const LARGEST_ALLOCATION = 2 ** 25, modules = samplingModules();
const fixture = (path) => Deno.readFileSync(`${ROOT}tests/fixtures/checkpoints/${path}`);

/** Typed arrays that are too long throw, and are not made. One that a reader has turned into a refusal still counts. */
function watchAllocations() {
  const types = [Uint8Array, Int32Array, Uint32Array, Float32Array, Float64Array], seen = [];
  for (const type of types) {
    globalThis[type.name] = new Proxy(type, {
      construct(_, args) {
        if (
          typeof args[0] === "number" && !(args[0] * type.BYTES_PER_ELEMENT <= LARGEST_ALLOCATION)
        ) {
          seen.push(new Error(`${type.name}(${args[0]})`).stack);
          throw new RangeError(seen.at(-1));
        }
        return new type(...args);
      },
    });
  }
  return {
    [Symbol.dispose]:
      () => (types.forEach((type) => globalThis[type.name] = type),
        assert.deepEqual(seen.slice(0, 1), [])),
  };
}

async function readModel(files) {
  const folder = (own) =>
    new Map(Object.entries(own).map(([name, bytes]) => [name, fileOf(bytes)]));
  const { tokenizer = encode("{}"), ...model } = files;
  const { weights } = await openCheckpoint({
    model: folder(model),
    tokenizer: folder({ tokenizer }),
  });
  for (const weight of weights.values()) weight.read();
}

/** Width 8, one layer, four tokens and a context of 16. */
const LLAMA2C = concatenate([
  bytesOf(Int32Array.of(8, 8, 1, 2, 2, 4, 16)),
  new Uint8Array(4 * (32 + 16 + 7 * 64 + 8 + 64)),
]);
const TOKENS = concatenate([
  new Uint8Array(4),
  ...range(4).map((k) => Uint8Array.of(0, 0, 0, 0, 1, 0, 0, 0, 97 + k)),
]);
const [CONFIG, WEIGHTS] = ["config.json", "model.safetensors"].map((name) =>
  fixture(`llama/${name}`)
);
const coordinates = encode(crdText(positionsOf(CHAIN)));

/** Each has a whole file, how many of its first bytes say what the rest are, and its reader. */
const READERS = {
  npy: [npy([3, 2], range(6)), 128, readNpy],
  safetensors: [
    saved({ a: tensorOf([2, 3], () => 1), b: tensorOf([4], () => 2) }),
    130,
    readSafetensors,
  ],
  DCD: [dcdBytes(range(2).map(() => positionsOf(CHAIN))), 300, readDcd],
  prmtop: [
    encode(prmtopText(sectionsOf(CHAIN))),
    600,
    (prmtop) =>
      defineMolecule(modules, moleculeSchema.parse({ kind: "molecule" }), { prmtop, coordinates }),
  ],
  "list of edits": [
    encode('[{"prompt": "A is", "subject": "A", "target_new": "B"}]'),
    60,
    (bytes) => readRecords(bytes, /prompt/),
  ],
  GGUF: [fixture("llama.gguf"), 900, (bytes) => readModel({ "model.gguf": bytes })],
  "llama2.c model": [LLAMA2C, 28, (bytes) => readModel({ "model.bin": bytes, tokenizer: TOKENS })],
  "llama2.c tokenizer": [TOKENS, 40, (tokenizer) => readModel({ "model.bin": LLAMA2C, tokenizer })],
  "Hugging Face configuration": [
    CONFIG,
    900,
    (bytes) => readModel({ "config.json": bytes, "model.safetensors": WEIGHTS }),
  ],
  "Hugging Face checkpoint": [
    WEIGHTS,
    400,
    (bytes) => readModel({ "config.json": CONFIG, "model.safetensors": bytes }),
  ],
};

/** The file with each word of its header, and each number written there, made huge in turn. */
function* inflated(bytes, header) {
  for (let at = 0; at + 4 <= Math.min(header, bytes.length); at++) {
    const copy = new Uint8Array(bytes);
    new DataView(copy.buffer).setUint32(at, [2 ** 31 - 1, 2 ** 20 - 1, 2 ** 32 - 1][at % 3], true);
    yield copy;
  }
  for (
    const { index, 0: digits } of new TextDecoder("latin1").decode(bytes.subarray(0, header))
      .matchAll(/ *\d+/g)
  ) {
    for (const huge of ["9".repeat(digits.length), "999999999"]) {
      yield concatenate([
        bytes.subarray(0, index),
        encode(huge),
        bytes.subarray(index + digits.length),
      ]);
    }
  }
}

for (const [name, [bytes, header, read]] of Object.entries(READERS)) {
  Deno.test(`a damaged ${name} is read or refused, and no size in it is trusted`, async () => {
    await read(bytes);
    using _ = watchAllocations();
    await assertSurvivesDamage(bytes, 300, read);
    for (const copy of inflated(bytes, header)) {
      await Promise.try(read, copy).catch((error) =>
        assert.ok(error instanceof InputError, error.stack)
      );
    }
  });
}
