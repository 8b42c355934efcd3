import assert from "node:assert/strict";
import fc from "fast-check";
import { readSafetensors, writeSafetensors } from "../../src/formats/safetensors.ts";
import { InputError } from "../../src/input_error.ts";
import { rawSafetensors, toTensor } from "../support/binary.ts";

const entry = (dtype, shape, from, to) => ({ dtype, shape, data_offsets: [from, to] });

Deno.test("a written file has the published layout, and reads back", () => {
  const contents = {
    tensors: new Map([["a", toTensor([[1, -2]], Float32Array)]]),
    metadata: new Map([["é", "1"]]),
  };
  const bytes = writeSafetensors(contents),
    length = Number(new DataView(bytes.buffer).getBigUint64(0, true));
  assert.equal(length % 8, 0);
  assert.deepEqual(JSON.parse(new TextDecoder().decode(bytes.subarray(8, 8 + length))), {
    __metadata__: { é: "1" },
    a: entry("F32", [1, 2], 0, 8),
  });
  assert.deepEqual([...bytes.subarray(8 + length)], [0, 0, 0x80, 0x3f, 0, 0, 0, 0xc0]);
  assert.deepEqual(readSafetensors(bytes), contents);
});

Deno.test("tensors are read at any alignment, and 64-bit integers as numbers", () => {
  const header = {
    flag: entry("BOOL", [1], 0, 1),
    big: entry("I64", [1], 1, 9),
    x: entry("F64", [1], 9, 17),
  };
  const data = [1, 0xfe, ...Array(7).fill(0xff), 0, 0, 0, 0, 0, 0, 0xf8, 0x3f];
  for (let padding = 0; padding < 8; padding++) {
    const { tensors } = readSafetensors(
      rawSafetensors(JSON.stringify(header) + " ".repeat(padding), data),
    );
    assert.deepEqual([...tensors.values()].map(({ data }) => data[0]), [1, -2, 1.5]);
  }
});

Deno.test("a header that lies is refused, with the reason", () => {
  const cases = [
    [new Uint8Array(3), /shorter/],
    [new Uint8Array(16).fill(255), /has only 16/],
    [rawSafetensors("{oops"), /not JSON/],
    [rawSafetensors([]), /not a JSON object/],
    [rawSafetensors({ a: entry("F16", [1], 0, 2) }, [0, 0]), /dtype "F16"/],
    [rawSafetensors({ a: entry("U8", [-1], 0, 1) }, [0]), /whole numbers/],
    [rawSafetensors({ a: entry("F64", [1e9, 1e9], 0, 8) }, Array(8).fill(0)), /its shape needs/],
    [rawSafetensors({ a: entry("U8", [1e9], 0, 1e9) }), /ends before/],
    [rawSafetensors({ a: entry("U8", [2], 0, 2), b: entry("U8", [1], 1, 2) }, [0, 0]), /overlaps/],
    [rawSafetensors({ __metadata__: { draws: 5 } }), /strings/],
  ];
  for (const [bytes, pattern] of cases) assert.throws(() => readSafetensors(bytes), pattern);
});

Deno.test("a damaged file is read or refused, and never crashes", () => {
  const tensors = new Map([["a", toTensor([[1, 2], [3, 4]])], ["b", toTensor([5], Int32Array)]]);
  const bytes = writeSafetensors({ tensors, metadata: new Map([["c", "d"]]) });
  const edits = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 32, max: 125 })), {
    maxLength: 2,
  });
  const property = fc.property(edits, fc.nat(3), (changes, cut) => {
    try {
      readSafetensors(
        changes.reduce((copy, [at, byte]) => copy.with(at, byte), bytes).subarray(
          0,
          bytes.length - cut,
        ),
      );
    } catch (error) {
      assert.ok(error instanceof InputError, error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
