import assert from "node:assert/strict";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";

/** Reads seeded, damaged copies of a file. Each must be read or refused in words, and some must be refused. */
export async function assertSurvivesDamage(bytes, trials, read) {
  let refused = 0;
  for (let trial = 0; trial < trials; trial++) {
    const random = new Random(trial, bytes.length);
    const copy = new Uint8Array(
      trial % 8 ? bytes : bytes.subarray(0, random.integer(bytes.length)),
    );
    for (let changes = trial % 4; changes > 0; changes--) {
      copy[random.integer(copy.length)] =
        [0, 255, 48 + random.integer(10), random.integer(256)][random.integer(4)];
    }
    try {
      await read(copy);
    } catch (error) {
      assert.ok(error instanceof InputError, `Trial ${trial}: ${error.stack}`);
      refused++;
    }
  }
  assert.ok(refused > 0);
}
