import assert from "node:assert/strict";
import fc from "fast-check";
import { randomDirections } from "../../src/evaluation/samples/line.ts";
import { studentCriticalValue, studentTail } from "../../src/numeric/distributions.ts";
import { optimalTransport } from "../../src/numeric/optimal_transport.ts";
import { Random } from "../../src/numeric/random.ts";
import { sinkhorn } from "../../src/numeric/sinkhorn.ts";
import { accepted } from "../support/app.ts";
import { assertClose, dot, range, sum } from "../support/numbers.ts";
import { ROOT, run, works } from "../support/processes.ts";

const CASES = {
  "equal sets": { n: 120, m: 120, size: 2 },
  "weighted sets of different sizes": { n: 150, m: 90, size: 5, weighted: true },
  "clusters, at a small regularization": {
    n: 80,
    m: 100,
    size: 2,
    weighted: true,
    gap: 3,
    regularization: 0.25,
  },
  particles: { n: 100, m: 130, size: 8, weighted: true, particles: 4 },
};
const hasPeers = await works("/usr/bin/python3", "-c", "import ot, scipy");

for (
  const [name, { n, m, size, weighted, gap = 0, regularization = 1, particles }] of Object.entries(
    CASES,
  )
) {
  Deno.test(`distances agree with POT and SciPy for ${name}`, { ignore: !hasPeers }, async () => {
    const random = new Random(n), list = (count) => [...random.normals(count)];
    const points = (count) =>
      range(count).map(() => list(size).map((x) => x + gap * random.integer(2)));
    const request = {
      ...{
        samples: points(n),
        reference: points(m),
        energies: list(n),
        referenceEnergies: list(m),
      },
      ...weighted && { logWeights: list(n), referenceLogWeights: list(m) },
      ...{ regularization, bandwidth: 0.8, particles },
      directions: particles
        ? undefined
        : range(7).map(() => [...randomDirections(1, size, random)]),
    };
    const { stdout, stderr } = await run("/usr/bin/python3", [`${ROOT}tests/evaluation/peer.py`], {
      input: JSON.stringify(request),
    });
    assert.ok(stdout, stderr);
    const expected = JSON.parse(stdout);
    const { metrics } = await accepted("/v1/evaluate/samples", {
      ...request,
      metrics: Object.keys(expected),
    });
    for (const [metric, value] of Object.entries(expected)) {
      assertClose(metrics[metric].value / value, 1, 1e-7, metric);
    }
  });
}

Deno.test("a transport plan's cost is met by feasible potentials, ties and all", () => {
  const masses = fc.array(fc.integer({ min: 1, max: 4 }), {
    minLength: 1,
    maxLength: 40,
    size: "max",
  });
  fc.assert(
    fc.property(masses, masses, fc.integer({ min: 1, max: 1000 }), (from, to, levels) => {
      const [sources, sinks] = [from, to].map((list) =>
        Float64Array.from(list, (x) => x / sum(list))
      );
      const random = new Random(levels), n = from.length, m = to.length;
      const costs = new Float64Array(n * m).map(() => random.integer(levels % 2 ? 3 : levels));
      const { cost, potentials } = optimalTransport({ sources, sinks, costs });
      assert.ok(
        costs.every((value, k) =>
          value >= potentials[n + k % m] - potentials[Math.floor(k / m)] - 1e-9
        ),
      );
      assertClose(
        cost,
        dot(sinks, potentials.subarray(n, n + m)) - dot(sources, potentials.subarray(0, n)),
        1e-10,
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("Sinkhorn has its closed form for two points, even where exp(-cost) underflows", () => {
  const halves = Float64Array.of(0.5, 0.5);
  for (const [base, extra] of [[0, 1], [5000, 3], [0, 4000]]) {
    const costs = Float64Array.of(0, extra, extra, 0).map((cost) => base + cost);
    assertClose(
      sinkhorn({ sources: halves, sinks: halves, costs }, 1, 1e-10),
      base + extra / (1 + Math.exp(extra)),
      1e-9,
    );
  }
});

Deno.test("Student's t has its tabulated points", () => {
  assertClose([1, 2, 5, 12, 31].map((degrees) => studentCriticalValue(0.95, degrees)), [
    12.7062,
    4.3027,
    2.5706,
    2.1788,
    2.0395,
  ], 1e-4);
  assertClose([studentTail(0, 7), studentTail(-1, 1)], [0.5, 0.75], 1e-14);
});
