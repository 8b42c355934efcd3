import assert from "node:assert/strict";
import { fold, indexOfName } from "../../src/formats/names.ts";

Deno.test("names match with any kind of space", () => {
  for (const space of "\u00a0\u2009\u202f\u3000") {
    assert.equal(fold(`East${space}side`), "east side");
  }
  assert.equal(indexOfName(["eastside", "east\u00a0side"], "east side"), 1);
});
