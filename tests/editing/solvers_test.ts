/** Each thin form against its paper's dense formula, worked by ml-matrix. */
import assert from "node:assert/strict";
import fc from "fast-check";
import { inverse, Matrix, pseudoInverse, SingularValueDecomposition } from "ml-matrix";
import {
  flatMetric,
  tuckerFactors,
  tuckerMetric,
} from "../../src/editing/facts/solvers/experts.ts";
import {
  inverseMetric,
  nullSpaceMetric,
  structureOf,
} from "../../src/editing/facts/solvers/fastedit.ts";
import {
  calibratedLambda,
  compressKeys,
  DenseSolver,
  ThinSolver,
  withoutKeys,
} from "../../src/editing/facts/solvers/solver.ts";
import {
  addressWeights,
  Memory,
  readEpisode,
  readRecursively,
  RIDGE,
} from "../../src/editing/larimar/memory.ts";
import { Dense } from "../../src/numeric/algebra.ts";
import { Random } from "../../src/numeric/random.ts";
import { assertClose, range, sum } from "../support/numbers.ts";
import { algebra } from "./support.ts";

const random = new Random(1),
  draw = (rows, columns) => new Dense(rows, columns, random.normals(rows * columns));
const M = ({ rows, columns, data }) => Matrix.from1DArray(rows, columns, data);
const gram = (rows) => M(rows).transpose().mmul(M(rows));
const flat = (x) => x.data instanceof Float64Array ? x.data : x.to1DArray();
const same = (a, b, tolerance = 1e-9) => assertClose(flat(a), flat(b), tolerance);
const zero = (x) => same(x, Matrix.zeros(x.rows, x.columns));
const PLAIN = { apply: (keys) => keys };

const WIDTH = 30, OUTPUTS = 7, LAMBDA = 3;
const samples = algebra.times(draw(200, WIDTH), draw(WIDTH, WIDTH).map((x, i) => x / (1 + i)));
const moment = algebra.outer(samples, samples).map((x) => x / 200), weights = draw(OUTPUTS, WIDTH);
const structure = structureOf(algebra, moment, weights, {
  energy: 0.7,
  mostRank: 15,
  priorShare: 0,
});
const A = gram(structure.factors).add(Matrix.diag([...structure.rest.data])),
  metric = inverseMetric(algebra, structure);
const earlier = [draw(3, WIDTH), draw(2, WIDTH)],
  keys = draw(4, WIDTH),
  residuals = draw(4, OUTPUTS);
const all = Dense.stack([...earlier, keys]), RK = M(residuals).transpose().mmul(M(keys));

/** The change to the weights. */
function delta(solver, history = earlier, own = keys, wanted = residuals) {
  for (const rows of history) solver.protect(rows);
  return M(algebra.outer(wanted, solver.solve(own)));
}
const thin = (own, settings) => new ThinSolver(algebra, own, { lambda: LAMBDA, ...settings });

Deno.test("products, solves and eigenpairs hold at any size", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 150 }), fc.integer({ min: 1, max: 140 }), (n, k) => {
      const x = draw(n, k),
        system = algebra.inner(x, x).plusIdentity(1),
        { values, vectors } = algebra.eigen(system);
      same(system, M(x).mmul(M(x).transpose()).add(Matrix.eye(n)));
      same(M(system).mmul(M(algebra.solve(system, x))), x);
      same(M(vectors).mmul(M(system)).mmul(M(vectors).transpose()), Matrix.diag(values));
      same(gram(vectors), Matrix.eye(n));
    }),
    { seed: 1, numRuns: 15 },
  );
  assert.deepEqual(algebra.eigen(new Dense(3, 3)).values, [0, 0, 0]);
  assert.throws(() => algebra.cholesky(Dense.from([1, 2, 2, 1], 2)), /not positive definite/);
});

Deno.test("iterating finds the leading eigenpairs of a large matrix", () => {
  const basis = algebra.orthonormal(draw(40, 600)), values = range(40).map((i) => 0.7 ** i);
  const found = algebra.leadingEigen(
    algebra.outer(basis.map((x, i) => x * values[i]), basis),
    0.9,
    20,
    random,
  );
  assertClose(found.values, values.slice(0, 7), 1e-8);
});

Deno.test("low rank plus diagonal keeps the moment's diagonal, and survives a dead unit", () => {
  assert.ok(structure.factors.rows > 1 && structure.factors.rows < 15);
  assertClose(A.diagonal(), moment.diagonal(), 1e-12);
  const dead = structureOf(algebra, moment.map((x, i, j) => i && j ? x : 0), weights, {
    energy: 0.999,
    mostRank: WIDTH,
    priorShare: 0,
  });
  assert.ok(inverseMetric(algebra, dead).apply(keys).data.every(Number.isFinite));
});

Deno.test("a prior alone protects what the layer's weights read", () => {
  const { factors } = structureOf(algebra, new Dense(WIDTH, WIDTH).plusIdentity(1), weights, {
    energy: 0.999,
    mostRank: WIDTH,
    priorShare: 1,
  });
  zero(nullSpaceMetric(algebra, factors).apply(weights));
});

Deno.test("MEMIT-F and dense MEMIT both solve delta (lambda A + K K') = R K'", () => {
  for (
    const solver of [
      thin(metric),
      new DenseSolver(algebra, Dense.from(A.to1DArray(), WIDTH), LAMBDA),
    ]
  ) {
    same(delta(solver).mmul(Matrix.mul(A, LAMBDA).add(gram(all))), RK);
  }
});

Deno.test("one edit delivers q / (lambda + q) of its residual, and calibration sets that share", () => {
  const key = keys.firstRows(1),
    residual = residuals.firstRows(1),
    q = M(key).mmul(inverse(A)).mmul(M(key).transpose()).get(0, 0);
  const delivered = (lambda) =>
    delta(thin(metric, { lambda }), [], key, residual).mmul(M(key).transpose());
  same(delivered(LAMBDA), residual.map((x) => x * q / (LAMBDA + q)));
  same(delivered(calibratedLambda(metric, key, 0.6)), residual.map((x) => 0.6 * x));
});

Deno.test("EMMET-F meets every key in full, and is MEMIT-F's limit", () => {
  const found = delta(thin(metric, { exact: true })),
    reach = M(keys).mmul(inverse(Matrix.mul(A, LAMBDA).add(gram(Dense.stack(earlier)))));
  same(
    found,
    M(residuals).transpose().mmul(inverse(reach.mmul(M(keys).transpose()))).mmul(reach),
    1e-7,
  );
  same(M(keys).mmul(found.transpose()), residuals, 1e-7);
  same(delta(thin(metric, { exact: true }), []), delta(thin(metric, { lambda: 1e-9 }), []), 1e-7);
  const twice = [0, 0, 1];
  same(
    M(keys.pick(twice)).mmul(
      delta(thin(metric, { exact: true }), [], keys.pick(twice), residuals.pick(twice)).transpose(),
    ),
    residuals.pick(twice),
    1e-6,
  );
});

Deno.test("AlphaEdit-F is its dense formula, and leaves the leading directions alone", () => {
  const found = delta(thin(nullSpaceMetric(algebra, structure.factors), { lambda: 1 })),
    U = M(structure.factors);
  const P = Matrix.eye(WIDTH).sub(pseudoInverse(U).mmul(U));
  same(found, RK.mmul(P).mmul(inverse(gram(all).mmul(P).add(Matrix.eye(WIDTH)))));
  zero(found.mmul(U.transpose()));
});

Deno.test("compression keeps K K', or loses exactly the dropped singular values", () => {
  for (const history of [all, draw(50, WIDTH)]) {
    same(gram(compressKeys(algebra, history, 1, Infinity)), gram(history));
    const squares = new SingularValueDecomposition(M(history), { autoTranspose: true }).diagonal
      .map((x) => x * x);
    for (const [share, most] of [[0.8, 99], [1, 4]]) {
      const kept = compressKeys(algebra, history, share, most);
      assert.ok(
        kept.rows <= Math.min(most, history.rows - 1) &&
          (kept.rows === most || kept.norm() ** 2 >= share * sum(squares)),
      );
      assertClose(gram(history).trace() - gram(kept).trace(), sum(squares.slice(kept.rows)), 1e-9);
    }
  }
});

Deno.test("keys come out of a history exactly, even after compression", () => {
  for (const history of [all, compressKeys(algebra, all, 1, Infinity)]) {
    same(gram(withoutKeys(algebra, history, keys)), gram(Dense.stack(earlier)), 1e-6);
  }
});

// Three experts of ten units. The last is never routed to.
const routed = keys.map((x, i, j) => Math.floor(j / 10) === i % 2 || i === 3 && j < 20 ? x : 0),
  experts = weights.split(3);
const pooled = new Dense(10, 10).map((_, i, j) => moment.row(i)[j]),
  identity = new Dense(10, 10).plusIdentity(1);
const ridge = (rows) =>
  M(residuals).transpose().mmul(M(rows)).mmul(
    inverse(gram(rows).add(Matrix.eye(rows.columns).mul(LAMBDA))),
  );
const guarded = range(3).map(() => draw(3, 10)),
  guard = flatMetric(guarded.map((rows) => nullSpaceMetric(algebra, rows)));

Deno.test("the flat solver is ridge regression, from either side, and spares an unrouted expert", () => {
  const found = delta(thin(flatMetric([PLAIN, PLAIN, PLAIN])), [], routed);
  same(found, ridge(routed));
  zero(found.subMatrix(0, OUTPUTS - 1, 20, 29));
  same(delta(thin(flatMetric([PLAIN])), []), ridge(keys));
});

Deno.test("Tucker at full rank, unwhitened and unprojected, is the flat solver", () => {
  const full = tuckerMetric(
    algebra,
    tuckerFactors(algebra, experts, identity, { energy: 1, ridge: 0 }),
    PLAIN,
  );
  same(delta(thin(full), [], routed, full.restrict(residuals)), ridge(routed));
});

Deno.test("Tucker changes a fact's output by U G phi, and both solvers annihilate what is protected", () => {
  const factors = tuckerFactors(algebra, experts, pooled, { energy: 0.65, ridge: 0.01 }),
    [byExpert, outputs, inputs] = factors.map(M);
  assert.ok(byExpert.rows < 3 && outputs.rows < OUTPUTS && inputs.rows < 10);
  same(
    inputs.mmul(M(pooled.plusIdentity(0.001 * M(pooled).trace()))).mmul(inputs.transpose()),
    Matrix.eye(inputs.rows),
  );
  const tucker = tuckerMetric(algebra, factors, guard),
    found = delta(thin(tucker), [], routed, tucker.restrict(residuals));
  const features = M(guard.apply(routed)).mmul(byExpert.kroneckerProduct(inputs).transpose());
  const core = outputs.mmul(M(residuals).transpose()).mmul(
    inverse(features.mmul(features.transpose()).add(Matrix.eye(4).mul(LAMBDA))),
  ).mmul(features);
  same(
    found.mmul(M(routed).transpose()),
    outputs.transpose().mmul(core).mmul(features.transpose()),
  );
  assert.ok(found.subMatrix(0, OUTPUTS - 1, 20, 29).norm() > 1e-6);
  for (const change of [found, delta(thin(guard), [], routed)]) {
    guarded.forEach((rows, j) =>
      zero(change.subMatrix(0, OUTPUTS - 1, 10 * j, 10 * j + 9).mmul(M(rows).transpose()))
    );
  }
});

const addresses = draw(9, 12), values = draw(9, 5), everyRow = new Dense(12, 12).plusIdentity(1);

function written(...orders) {
  const memory = new Memory(algebra, 12, 5);
  for (const [rows, sign = 1] of orders) {
    memory.update(addresses.pick(rows), values.pick(rows), sign);
  }
  return memory;
}

Deno.test("Larimar's writes, in any order, give the least-squares memory, which recalls exactly", () => {
  const wanted = inverse(gram(addresses).add(Matrix.eye(12).mul(RIDGE))).mmul(
    M(addresses).transpose(),
  ).mmul(M(values));
  fc.assert(
    fc.property(
      fc.shuffledSubarray(range(9), { minLength: 9 }),
      (order) => same(written(...order.map((row) => [[row]])).read(everyRow), wanted, 1e-6),
    ),
    { seed: 1, numRuns: 10 },
  );
  same(written([range(9)]).read(addresses), values, 1e-4);
});

Deno.test("writing and then forgetting is never having written", () => {
  same(
    written([[0, 1, 2]], [[3, 4]], [[1, 4], -1]).read(everyRow),
    written([[0, 2, 3]]).read(everyRow),
    1e-6,
  );
});

Deno.test("the one-shot read is Algorithm 1's for any prior, and is idempotent", () => {
  const query = draw(1, 12),
    memory = pseudoInverse(M(addresses).mmul(pseudoInverse(M(draw(12, 12))))).mmul(M(addresses));
  const readout = readEpisode(algebra, addresses, query);
  same(readout, M(query).mmul(pseudoInverse(memory, 1e-12)).mmul(memory), 1e-5);
  same(readEpisode(algebra, addresses, readout), readout, 1e-5);
});

Deno.test("recursion finds one row among far more than a memory holds", () => {
  const rows = draw(500, 50), query = new Dense(1, 40, rows.row(321).slice(0, 40));
  same(readRecursively(algebra, rows, query, 4), rows.pick([321]), 1e-3);
});

Deno.test("an address takes an exact match whole, and shares a near tie", () => {
  assert.deepEqual(addressWeights([0.5, 0, 1e-9]), [0, 1, 0]);
  assertClose(addressWeights([1, 1.002, 50]), [1 / (1 + Math.exp(-1)), 1 / (1 + Math.E), 0], 1e-9);
});
