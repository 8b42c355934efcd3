import assert from "node:assert/strict";
import { readNpy } from "../../src/formats/npy.ts";
import { fortyMeans } from "../../src/sampling/targets/mixtures.ts";
import { centre } from "../../src/sampling/targets/target.ts";
import { target } from "../sampling/support.ts";
import { assertClose, dot, sum } from "../support/numbers.ts";
import { missing, SHARED } from "./shared.ts";

const file = (path) => Deno.readFileSync(`${SHARED}data/sampling/${path}`);

Deno.test("the forty means are the published ones", { ignore: missing }, () => {
  assertClose(fortyMeans(), JSON.parse(new TextDecoder().decode(file("gmm/gmm40.json"))).means, 0);
});

Deno.test(
  "the standard LJ-13 samples are in equilibrium under our energy",
  { ignore: missing },
  () => {
    const { shape: [count], data } = readNpy(file("particles/lj13_val.npy")), lj13 = target("lj13");
    const { energies, gradients } = lj13.evaluate(centre(lj13, data));
    assert.ok(Math.abs(dot(data, gradients) / count - 36) < 2);
    assert.ok(Math.abs(sum(energies) / count + 43.1) < 0.15);
  },
);
