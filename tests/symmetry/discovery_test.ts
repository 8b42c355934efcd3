import assert from "node:assert/strict";
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { circulant, discoverIn, simulate } from "../../bench/symmetry/discovery.ts";
import { discoverySettings } from "../../routes/jobs/discovery_schema.ts";
import { discoveryReport } from "../../src/hosts/cli/discovery_report.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { Algebra, Dense } from "../../src/numeric/algebra.ts";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { discover, planDiscovery } from "../../src/symmetry/discovery/discover.ts";
import { Network } from "../../src/symmetry/discovery/network.ts";
import { Ridge } from "../../src/symmetry/discovery/ridge.ts";
import { actionOf, randomElement } from "../../src/symmetry/linear/elements.ts";
import { assertClose, dot, matrix, range, sum } from "../support/numbers.ts";

const SHIFTS = { groups: ["Z(6)", "S(6)"], input: "T1", output: "T1", layers: 1 };
const draw = (law, rows, columns, noise, seed = 50) =>
  simulate(law, { rows, columns, noise }, new Random(seed));
const shifted = (perturbation, seed, rows = 250, noise = 0.1) =>
  draw(circulant(perturbation, new Random(seed, 1)), rows, 6, noise, seed);
const verdicts = ({ candidates }) => candidates.map(({ verdict }) => verdict);
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const changed = ({ shape, data }, change) =>
  new Tensor(shape, data.map((x, at) => change(x, at % shape[1])));

/** Networks with every kind of unit, each with its numbers of input and output columns. */
const NETWORKS = [
  [{ groups: ["O(3)", "SO(3)"], input: "T0+3T1", output: "T0+T1" }, 10, 4],
  [{ groups: ["SO+(1,1)"], input: "T1+T(0,1)", output: "T(1,1)", layers: 3 }, 4, 4],
  [{ groups: ["S(3)", "Z(3)", "O(3)"], input: "T2", output: "T1" }, 9, 3],
  [{ groups: ["SO(2)", "C(5)", "D(3)"], input: "2T1", output: "T1", layers: 3 }, 4, 2],
  [{ groups: [{ generators: [[[0, 2], [0.5, 0]]] }], input: "T1", output: "T2" }, 2, 4],
  [SHIFTS, 6, 6],
].map(([request, inputs, outputs]) => () => {
  const random = new Random(3);
  const plan = planDiscovery(
    { ...request, width: 2 },
    draw(() => [...random.normals(outputs)], 12, inputs, 0),
  );
  return { plan, random, network: new Network(plan.design), row: plan.fitted.inputs.firstRows(1) };
});

Deno.test("a network's derivatives match finite differences", () => {
  for (const { plan, random, network, row } of NETWORKS.map((make) => make())) {
    const weights = random.normals(plan.design.weights, 0.2), found = [];
    network.differentiate(weights, row, (derivatives) => found.push(derivatives.slice()));
    for (const at of weights.keys()) {
      const [up, down] = [1e-6, -1e-6].map((step) =>
        network.predict(weights.with(at, weights[at] + step), row)
      );
      assertClose(found.map((own) => own[at]), up.plus(down, -1).data.map((x) => x / 2e-6), 1e-6);
    }
  }
});

Deno.test("any weights on a candidate's paths commute with it, and free weights do not", () => {
  for (const { plan, random, network, row } of NETWORKS.map((make) => make())) {
    plan.groups.forEach((group, candidate) => {
      const error = (chosen) => {
        const weights = new Float64Array(plan.design.weights);
        for (const path of plan.paths.filter((path) => path.candidate === chosen)) {
          path.spread(random.normals(path.count, 0.3), weights);
        }
        const apply = (x) => network.predict(weights, Dense.from(x, x.length)).data;
        return Math.max(
          ...range(6).flatMap((i) => {
            const element = randomElement(group, random, i % 2 === 1);
            const after = actionOf(element, plan.terms.output)(apply(row.data));
            return [...apply(actionOf(element, plan.terms.input)(row.data))].map((y, j) =>
              Math.abs(y - after[j])
            );
          }),
        );
      };
      assert.ok(error(candidate) < 1e-8, group.name);
      assert.ok(error(-1) > 1e-3, group.name);
    });
  }
});

Deno.test("ridge regression is the same through either Gram matrix", () => {
  const algebra = new Algebra(kernelModule("algebra")), random = new Random(4);
  const wide = new Dense(5, 9, random.normals(45)), target = random.normals(5);
  const [dual, primal] = [wide, Dense.stack([wide, new Dense(5, 9)])].map((features) =>
    new Ridge(algebra, features).at(0.7)
  );
  assertClose(dual.logDeterminant, primal.logDeterminant, 1e-12);
  assertClose(dual.determined(), primal.determined(), 1e-12);
  assertClose(dual.solve(target), primal.solve([...target, 0, 0, 0, 0, 0]), 1e-12);
});

Deno.test("a linear model's evidence is the Gaussian's closed form, at its maximum", async () => {
  const request = { ...SHIFTS, groups: ["Z(6)"] }, data = shifted(0.3, 51, 25);
  const { inputs, outputs } = planDiscovery(request, data).fitted;
  const { logEvidence, noise, layers: [{ paths }] } = await discoverIn(request, data);
  const closedForm = (tied, free, variance) => {
    const covariance = matrix(outputs.data.length, (p, q) => {
      const [a, b] = [p, q].map((at) => inputs.row(Math.floor(at / 6))), [i, j] = [p % 6, q % 6];
      const turned = sum(range(6).map((k) => a[(i + k) % 6] * b[(j + k) % 6]));
      return (turned + 1) / 6 / tied + (i === j) * (dot(a, b) + 1) / free + (p === q) * variance;
    });
    const factor = new CholeskyDecomposition(
      new Matrix(
        covariance.map((own, p) => own.map((_, q) => covariance[Math.max(p, q)][Math.min(p, q)])),
      ),
    );
    const solved = factor.solve(Matrix.columnVector([...outputs.data])).to1DArray();
    return -dot(outputs.data, solved) / 2 -
      sum(factor.lowerTriangularMatrix.diag().map((x) => Math.log(x * Math.sqrt(2 * Math.PI))));
  };
  const best = [paths[0].precision, paths[1].precision, noise ** 2];
  assertClose(logEvidence, closedForm(...best), 1e-9);
  for (const i of range(3)) {
    for (const factor of [0.95, 1.05]) {
      assert.ok(closedForm(...best.with(i, best[i] * factor)) < logEvidence);
    }
  }
  for (const { precision, squaredNorm, effective } of paths) {
    assertClose(precision * squaredNorm, effective, 1e-3);
  }
});

Deno.test("a circulant has the shifts but not every permutation, until it is perturbed", async () => {
  for (const seed of [52, 53]) {
    const kept = await discoverIn(SHIFTS, shifted(0, seed));
    assert.deepEqual([verdicts(kept), kept.best, codes(kept)], [["holds", "broken"], "Z(6)", []]);
    assert.deepEqual(kept.layers[0].paths.map(({ parameters }) => parameters), [7, 3, 42]);
    assert.ok(kept.layers[0].equivariantShare > 0.75);
    const lost = await discoverIn(SHIFTS, shifted(0.3, seed));
    assert.deepEqual([verdicts(lost), lost.best], [["broken", "broken"], null]);
    assert.ok(lost.layers[0].paths[2].share > 0.3);
  }
});

Deno.test("a break is measured, and counts only from the tolerance", async () => {
  const data = draw(([x, y]) => [1.03 * x, 0.97 * y], 200, 2, 0);
  const request = { groups: ["O(2)"], input: "T1", output: "T1", layers: 1 };
  const loose = await discoverIn(request, data);
  assert.deepEqual([verdicts(loose), codes(loose)], [["holds"], ["slightly_broken"]]);
  assertClose(loose.candidates[0].breaking, 0.03, 0.002);
  assert.deepEqual(verdicts(await discoverIn({ ...request, tolerance: 0.01 }, data)), ["broken"]);
});

Deno.test("units and levels change nothing, but a shifted vector is a break", async () => {
  const data = shifted(0, 54), plain = await discoverIn(SHIFTS, data);
  const converted = await discoverIn(SHIFTS, {
    inputs: changed(data.inputs, (x) => 1e200 * (x + 300)),
    outputs: changed(data.outputs, (y) => 1e-200 * (y - 40)),
  });
  assertClose(converted.logEvidence, plain.logEvidence, 1e-6);
  const falling = draw(([x, y]) => [x, y - 0.5], 100, 2, 0.05);
  const found = await discoverIn({ ...SHIFTS, groups: ["SO(2)"] }, falling);
  assert.deepEqual(verdicts(found), ["broken"]);
});

Deno.test("a few wild rows are not taken for a break", async () => {
  const data = shifted(0, 55);
  for (const row of [3, 70, 140, 200]) data.outputs.data[6 * row] += 30;
  assert.equal((await discoverIn(SHIFTS, data)).best, "Z(6)");
});

Deno.test("noise that a row's outputs share is seldom taken for a break", async () => {
  const request = { groups: ["O(2)"], input: "T0+2T1", output: "20T0", layers: 1, tolerance: 0.02 };
  let alarms = 0;
  for (const seed of range(20)) {
    const random = new Random(seed, 2), law = ([x]) => Array(20).fill(x + 0.3 * random.normal());
    const found = await discoverIn(request, draw(law, 50, 5, 0.01, seed));
    alarms += found.candidates[0].verdict === "broken";
  }
  assert.ok(alarms <= 3, `${alarms} false alarms`);
});

Deno.test("nonlinear data with a handedness keep rotations and lose reflections", async () => {
  const request = { groups: ["O(2)", "SO(2)"], input: "T1", output: "T1", width: 3 };
  const swirl = (amount) => ([x, y]) =>
    [x - amount * y, y + amount * x].map((own) => own / (1 + x * x + y * y));
  const plain = await discoverIn(request, draw(swirl(0), 100, 2, 0));
  assert.deepEqual([verdicts(plain), plain.best], [["holds", "holds"], "O(2)"]);
  const stages = [], plan = planDiscovery(request, draw(swirl(0.3), 100, 2, 0.01));
  const handed = await discover(plan, {
    algebra: kernelModule("algebra"),
    report: ({ done, total }) => stages.push(done / total),
  });
  assert.deepEqual([verdicts(handed), handed.best], [["broken", "holds"], "SO(2)"]);
  assert.deepEqual(stages, range(7).map((i) => i / 6));
  const text = discoveryReport(handed);
  assert.match(text, /^The best candidate that holds is SO\(2\)\./);
  assert.match(text, /\nO\(2\) +broken +-\d+\.\d +2\d\.\d%[^]*Layer 1[^]*distortion[^]*Layer 2/);
});

Deno.test("a pentagon's symmetry is told from the circle's, and from a square's", async () => {
  const law = ([x, y]) => [Math.tanh(Math.hypot(x, y) / 1.5) ** 5 * Math.cos(5 * Math.atan2(y, x))];
  const found = await discoverIn(
    { groups: ["SO(2)", "C(5)", "C(4)"], input: "T1", output: "T0", width: 4, tolerance: 0.15 },
    draw(law, 200, 2, 0.02),
  );
  assert.deepEqual([verdicts(found), found.best], [["broken", "holds", "broken"], "C(5)"]);
});

Deno.test("a user's generators are judged on nonlinear data", async () => {
  const swap = { generators: [[[0, 1], [1, 0]]] }, mirror = { generators: [[[-1, 0], [0, 1]]] };
  const found = await discoverIn(
    { groups: [mirror, swap], input: "T1", output: "T0", width: 3 },
    draw(([x, y]) => [Math.sin(x) + Math.sin(y) + Math.tanh(x * y)], 120, 2, 0.02),
  );
  assert.deepEqual([verdicts(found), found.best], [["broken", "holds"], "custom 2"]);
});

Deno.test("a discovery warns when it cannot be trusted", async () => {
  const noise = await discoverIn(
    { groups: ["O(2)"], input: "T1", output: "T0", width: 2 },
    draw(() => [0], 40, 2, 1),
  );
  assert.deepEqual([noise.best, codes(noise)], [null, ["poor_fit", "few_rows", "undecided"]]);
  const twins = await discoverIn(
    { ...SHIFTS, groups: ["SO(3)", "O(3)"], rows: 100 },
    draw((x) => x, 500, 3, 0.05),
  );
  assert.deepEqual([twins.best, codes(twins)], ["O(3)", ["subsampled", "indistinguishable"]]);
  assert.deepEqual(twins.rows, { given: 500, fitted: 100, heldOut: 400 });
});

Deno.test("a break that no network learns is not taken for noise, nor noise or misfit for it", async () => {
  const request = { groups: ["O(2)"], input: "T1", output: "T0", width: 3 };
  const outcome = async (data, fields) => {
    const found = await discoverIn({ ...request, ...fields }, data);
    return [...verdicts(found), ...codes(found).filter((code) => code !== "not_converged")];
  };
  const hexagon = ([x, y]) => [Math.hypot(x, y) + 0.3 * Math.cos(6 * Math.atan2(y, x))];
  assert.deepEqual(await outcome(draw(hexagon, 400, 2, 0.01)), ["undecided", "unlearned_break"]);
  const noisy = draw((x) => [Math.hypot(...x)], 400, 2, 0.2);
  assert.deepEqual(await outcome(noisy), ["holds", "unexplained"]);
  const rippled = (x) => x.map((own) => own * (1 + 0.3 * Math.sin(5 * Math.hypot(...x))));
  assert.deepEqual(await outcome(draw(rippled, 400, 2, 0.01), { output: "T1", layers: 1 }), [
    "holds",
    "unexplained",
  ]);
});

Deno.test("a request that cannot be met is refused, with the cause", () => {
  const data = shifted(0, 56, 20), blank = (...shape) => draw((x) => x, ...shape, 0);
  const refused = (fields, given, message) =>
    assert.throws(() => planDiscovery({ ...SHIFTS, ...fields }, { ...data, ...given }), {
      name: "InputError",
      message,
    });
  refused({ groups: [] }, {}, /`groups` is 0, but must be from 1 to 8/);
  refused({ groups: ["Z(6)", "O(3)"] }, {}, /Z\(6\) acts on 6 coordinates and O\(3\) on 3/);
  refused({ groups: ["Z(6)", "z6"] }, {}, /Z\(6\) twice/);
  refused({ groups: ["Z(100)"] }, {}, /is 100, over the limit of 64/);
  refused({ input: "2T1" }, {}, /needs 12 columns.*have 6/);
  refused({ output: "T9" }, {}, /rank in `output` is 9/);
  refused({ input: "6T0", output: "6T0" }, {}, /Z\(6\) moves nothing/);
  refused({ layers: 1.5 }, {}, /`layers` is 1.5/);
  refused({ layers: 4, width: 32 }, {}, /number of weights.*smaller `width`/);
  refused({ input: "50T1" }, { inputs: blank(20, 300).inputs }, /input columns is 300/);
  refused({ layers: 2, rows: 1e5 }, blank(20000, 6), /`rows` is 19,000, over the limit/);
  refused({}, blank(9, 6), /9 rows, but discovery needs 10/);
  refused({}, { outputs: blank(21, 6).outputs }, /20 rows, but the outputs have 21/);
  refused({}, { outputs: changed(data.outputs, (_, j) => j) }, /outputs are the same in every row/);
  refused({}, { inputs: changed(data.inputs, () => NaN) }, /inputs must be finite/);
  assert.ok(discoverySettings.safeParse({ ...SHIFTS, tolerance: 0.1 }).success);
  assert.ok(!discoverySettings.safeParse({ ...SHIFTS, width: 33 }).success);
});
