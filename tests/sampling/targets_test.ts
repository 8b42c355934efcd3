import assert from "node:assert/strict";
import { Random } from "../../src/numeric/random.ts";
import { TARGET_NAMES } from "../../src/sampling/mod.ts";
import { fortyMeans } from "../../src/sampling/targets/mixtures.ts";
import { accepted, assertRefused, post, warningCodes } from "../support/app.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import { ENERGIES, target } from "./support.ts";

const logNormal = (x, variance) => -(x * x / variance + Math.log(2 * Math.PI * variance)) / 2;
const chunks = (x, size) => range(x.length / size).map((i) => x.slice(i * size, (i + 1) * size));
const distances = (points) =>
  points.flatMap((p, i) => points.slice(0, i).map((q) => Math.hypot(...p.map((x, k) => x - q[k]))));
const mixture = (means, variance) => ([x, y]) =>
  -Math.log(
    sum(means.map(([a, b]) => Math.exp(logNormal(x - a, variance) + logNormal(y - b, variance)))) /
      means.length,
  );
const LINE = [-10, -5, 0, 5, 10];

const DEFINITIONS = {
  gmm25: mixture(LINE.flatMap((a) => LINE.map((b) => [a, b])), 0.3),
  gmm40: mixture(chunks(fortyMeans(), 2), 1.3132616875182228 ** 2),
  funnel10: ([v, ...rest]) => -logNormal(v, 9) - sum(rest.map((x) => logNormal(x, Math.exp(v)))),
  manywell5: (x) => sum(x.map((a) => (a * a - 4) ** 2)),
  manywell32: (x) => sum(chunks(x, 2).map(([a, b]) => a ** 4 - 6 * a * a - a / 2 + b * b / 2)),
  dw4: (x) => sum(distances(chunks(x, 2)).map((d) => 0.9 * (d - 4) ** 4 - 4 * (d - 4) ** 2)),
  lj13(x) {
    const points = chunks(x, 3), centre = range(3).map((k) => sum(points.map((p) => p[k])) / 13);
    return 2 * sum(distances(points).map((d) => d ** -12 - 2 * d ** -6)) +
      sum(x.map((value, i) => (value - centre[i % 3]) ** 2)) / 2;
  },
};

for (const name of TARGET_NAMES) {
  Deno.test(`${name} has the energy of its definition, and that energy's gradient`, async () => {
    const { size } = target(name), random = new Random(1), energy = DEFINITIONS[name];
    const points = range(7).map(() => [...random.normals(size, 2.5)]);
    const { energies, gradients } = await accepted(ENERGIES, { target: name, points });
    assertClose(energies, points.map(energy), 1e-12);
    points.forEach((point, row) => {
      const direction = random.normals(size),
        at = (h) => energy(point.map((x, i) => x + h * direction[i]));
      assertClose(dot(gradients[row], direction), (at(1e-6) - at(-1e-6)) / 2e-6, 1e-5);
    });
  });
}

Deno.test("exact draws satisfy Stein's identities for their energy", () => {
  for (const name of TARGET_NAMES.filter((name) => target(name).draw)) {
    const { size, draw, evaluate } = target(name), count = 40_000;
    const points = draw(count, new Random(2)), { gradients } = evaluate(points);
    // The mean of f dE/dx is that of df/dx, here for f = sin x.
    for (const i of [0, 1]) {
      const terms = range(count).map((row) => row * size + i).map((at) =>
        Math.sin(points[at]) * gradients[at] - Math.cos(points[at])
      );
      assert.ok(Math.abs(sum(terms)) < 4 * Math.sqrt(dot(terms, terms)), name);
    }
  }
});

Deno.test("the wells have the masses that outside quadrature gives", () => {
  assertClose(target("manywell32").logZ, 164.6956753132, 1e-11);
  assertClose(target("manywell5").logZ, -0.541056, 1e-6);
  const wells = target("manywell32").draw(10_000, new Random(3)).filter((_, i) => i % 2 === 0);
  assertClose(wells.filter((a) => a > 0).length / wells.length, 0.8443071, 0.003);
});

Deno.test("DW-4 has the log Z and the mean energy of quadrature", () => {
  // One particle is at the origin and another on an axis. The other two range over a grid.
  const step = 0.2,
    line = range(67).map((i) => (i - 33) * step),
    grid = line.flatMap((x) => line.map((y) => [x, y]));
  const logZ = (coldness) => {
    const bond = (d) => Math.exp(-coldness * (0.9 * (d - 4) ** 4 - 4 * (d - 4) ** 2));
    const bonds = Float64Array.from(
      range(67 * 67),
      (k) => bond(step * Math.hypot(k % 67, Math.floor(k / 67))),
    );
    let total = 0;
    for (const r of range(33).map((i) => (i + 1) * step)) {
      const cells = grid.map((
        [x, y],
        k,
      ) => [Math.floor(k / 67), k % 67, bond(Math.hypot(x, y)) * bond(Math.hypot(x - r, y))])
        .filter(([, , mass]) => mass > 1e-3);
      let inner = 0;
      for (const a of cells) {
        for (const b of cells) {
          inner += a[2] * b[2] * bonds[67 * Math.abs(a[0] - b[0]) + Math.abs(a[1] - b[1])];
        }
      }
      total += 2 * Math.PI * r * bond(r) * inner * step ** 5;
    }
    // Offsets from one particle have four times the volume of orthonormal coordinates.
    return Math.log(total / 4);
  };
  const [warm, cold] = [logZ(0.999), logZ(1.001)];
  assertClose([(warm + cold) / 2, (warm - cold) / 0.002], [target("dw4").logZ, -22.5415], 2e-6);
});

Deno.test("a point far from every component has a finite energy", async () => {
  const { energies, gradients } = await accepted(ENERGIES, {
    target: "gmm25",
    points: [[1010, 10]],
  });
  assertClose(energies, [1e6 / 0.6 + Math.log(25 * 2 * Math.PI * 0.3)], 1e-12);
  assertClose(gradients, [[1000 / 0.3, 0]], 1e-6);
});

Deno.test("particles may have an axis of their own, and two in one place are reported", async () => {
  const square = [[0, 0], [0, 3], [3, 0], [3, 3]];
  const [nested, flat] = await Promise.all(
    [[square], [square.flat()]].map((points) => accepted(ENERGIES, { target: "dw4", points })),
  );
  assert.deepEqual(nested.gradients, [chunks(flat.gradients[0], 2)]);
  const clash = await accepted(ENERGIES, { target: "lj13", points: [Array(39).fill(0)] });
  assert.deepEqual([clash.energies, warningCodes(clash)], [[null], ["infinite_energy"]]);
});

Deno.test("bad points and unknown targets are named", async () => {
  const send = (target, points) => post(ENERGIES, { target, points });
  await assertRefused(send("gmm41", [[0, 0]]), 422, /"gmm41"/, /gmm40, funnel10/);
  await assertRefused(send("constructor", [[0, 0]]), 422, /no target/);
  await assertRefused(send("gmm40", [0, 0]), 422, /a list of 2/, /n x 2/);
  await assertRefused(send("dw4", [[0, 0]]), 422, /n x 8 or n x 4 x 2/);
  await assertRefused(send("gmm40", [[0, 0], [1e200, 0]]), 422, /points\[1\]\[0\]/);
  await assertRefused(send("gmm40", [[0, null]]), 422, /points\[0\]\[1\]/);
});
