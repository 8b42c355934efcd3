import assert from "node:assert/strict";
import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { Random } from "../../src/numeric/random.ts";
import { elementsOf } from "../../src/symmetry/audit/groups.ts";
import {
  parseRepresentation,
  printRepresentation,
} from "../../src/symmetry/linear/representation.ts";
import { accepted, assertRefused, post, warningCodes } from "../support/app.ts";
import { assertClose, dot, identity, range } from "../support/numbers.ts";

const BASIS = "/v1/symmetry/basis";
const dimension = async (group, input, output = "T0") =>
  (await accepted(BASIS, { group, input, output })).dimension;

/** By rank from 1: central binomials, pairings, Riordan and Bell numbers, and counts of orbits. */
const INVARIANTS = {
  "SO(2)": [0, 2, 0, 6, 0, 20],
  "O(2)": [0, 1, 0, 3, 0, 10],
  "SO(3)": [0, 1, 1, 3, 6, 15, 36],
  "O(3)": [0, 1, 0, 3, 0, 15],
  "O(5)": [0, 1, 0, 3, 0, 15],
  "O(1,3)": [0, 1, 0, 3],
  "SO(1,3)": [0, 1, 0, 4, 0],
  "SO+(1,3)": [0, 1, 0, 4, 0],
  "C(4)": [0, 2, 0, 8, 0, 32],
  "C(3)": [0, 2, 2, 6],
  "D(4)": [0, 1, 0, 4, 0, 16],
  "D(6)": [0, 1, 0, 3, 0, 11],
  "S(4)": [1, 2, 5, 15, 51],
  "S(8)": [1, 2, 5, 15, 52, 203],
  "Z(4)": [1, 4, 16, 64, 256],
};

Deno.test("the dimensions are those that counting gives, however the indices are split", async () => {
  for (const [group, counts] of Object.entries(INVARIANTS)) {
    for (const [i, count] of counts.entries()) {
      for (const outputs of [0, 1]) {
        assert.equal(
          await dimension(group, `T${i + 1 - outputs}`, `T${outputs}`),
          count,
          `${group} at rank ${i + 1}`,
        );
      }
    }
  }
  const wide = "100T0+100T1+20T2";
  assert.deepEqual([
    await dimension("S(6)", "T1+T2", "T1"),
    await dimension("S(6)", wide, wide),
    await dimension("s5 × o3", "T1", "T1"),
  ], [7, 84_000, 2]);
});

Deno.test("a user's generators give their group's dimensions, and rounded ones a warning", async () => {
  const special = { lieGenerators: [[[0, 1], [0, 0]], [[0, 0], [1, 0]]] },
    general = { ...special, generators: [[[2, 0], [0, 1]]] };
  assert.deepEqual([
    await dimension(special, "T4"),
    await dimension(general, "T2"),
    await dimension(general, "T(2,2)"),
  ], [2, 0, 2]);
  const third = (sine) =>
    accepted(BASIS, {
      group: { generators: [[[-0.5, -sine], [sine, -0.5]]] },
      input: "T2",
      output: "T1",
    });
  const [exact, rounded] = [await third(Math.sqrt(0.75)), await third(0.866)];
  assert.deepEqual([exact.dimension, warningCodes(exact), warningCodes(rounded)], [2, [], [
    "nearly_equivariant",
  ]]);
});

/** An element's matrix on a representation. */
function acting(element, text) {
  const g = new Matrix(element), dual = inverse(g).transpose();
  const blocks = parseRepresentation(text).flatMap(({ copies, rank, duals }) =>
    Array(copies).fill(
      [...Array(rank).fill(g), ...Array(duals).fill(dual)].reduce(
        (a, b) => a.kroneckerProduct(b),
        Matrix.eye(1),
      ),
    )
  );
  const whole = Matrix.eye(blocks.reduce((sum, { rows }) => sum + rows, 0));
  blocks.reduce((at, block) => (whole.setSubMatrix(block, at, at), at + block.rows), 0);
  return whole;
}

Deno.test("the basis is orthonormal and commutes with elements that it was not solved from, and projection is onto it", async () => {
  const random = new Random(1),
    [cosh, sinh] = [Math.cosh(0.7), Math.sinh(0.7)],
    boost = [[cosh, 0, 0, sinh], [0, 1, 0, 0], [0, 0, 1, 0], [sinh, 0, 0, cosh]];
  const cases = {
    "SO(3)": elementsOf("SO(3)", 2, random),
    "O(4)": elementsOf("O(4)", 2, random),
    "D(5)": elementsOf("D(5)", 9, random),
    "O(1,3)": [{ matrix: boost }],
  };
  const input = "T1+2T0+T2+T1", output = "T(1,1)+T1+T0";
  for (const [group, elements] of Object.entries(cases)) {
    const { shape: [rows, columns] } = await accepted(BASIS, { group, input, output }),
      matrix = range(rows).map(() => [...random.normals(columns)]);
    const { basis, projection, distance, dimension } = await accepted(BASIS, {
      group,
      input,
      output,
      basis: true,
      matrix,
    });
    assertClose(basis.map((a) => basis.map((b) => dot(a, b))), identity(dimension), 1e-10, group);
    assertClose(
      projection,
      basis.reduce(
        (sum, own) => sum.add(new Matrix(own).mul(dot(own, matrix))),
        Matrix.zeros(rows, columns),
      ).to2DArray(),
      1e-10,
    );
    assertClose(distance ** 2, 1 - dot(projection, projection) / dot(matrix, matrix), 1e-10);
    for (const { matrix: element } of elements) {
      assertClose(
        acting(element, output).mmul(new Matrix(projection)).to2DArray(),
        new Matrix(projection).mmul(acting(element, input)).to2DArray(),
        1e-9,
        group,
      );
    }
  }
});

Deno.test("SO(3) has the cross product, S(n) projects to the two means, and O(3) has an empty basis", async () => {
  const { basis: [cross] } = await accepted(BASIS, {
    group: "SO(3)",
    input: "T2",
    output: "T1",
    basis: true,
  });
  assertClose(cross[0].map((x) => x / cross[0][5]), [0, 0, 0, 0, 0, 1, 0, -1, 0], 1e-12);
  assertClose(
    (await accepted(BASIS, { group: "S(2)", input: "T1", output: "T1", matrix: [[1, 2], [4, 9]] }))
      .projection,
    [[5, 3], [3, 5]],
    1e-12,
  );
  assert.deepEqual(
    (await accepted(BASIS, { group: "O(3)", input: "T2", output: "T1", basis: true })).basis,
    [],
  );
});

Deno.test("the notation prints as it parses", () => {
  const term = fc.record({
    copies: fc.integer({ min: 1, max: 999 }),
    rank: fc.nat(12),
    duals: fc.nat(3),
  }, { noNullPrototype: true });
  fc.assert(
    fc.property(
      fc.array(term, { minLength: 1 }),
      (terms) => assert.deepEqual(parseRepresentation(printRepresentation(terms)), terms),
    ),
    { seed: 1 },
  );
  assert.equal(printRepresentation(parseRepresentation(" 5*t_0 + 1T(2) ")), "5T0+T2");
});

Deno.test("what is wrong or too large is refused with its cause", async () => {
  const cases = [
    [{ group: "SU(2)" }, /must be SO\(n\), O\(n\)/],
    [{ group: "O(0)" }, /"O\(0\)"/],
    [{ group: "O(999)" }, /over the limit of 32/],
    [{ group: "S(100) x O(3)" }, /over the limit of 256/],
    [{ group: { generators: [[[1, 0]]] } }, /square matrices/],
    [{ group: { generators: [[[0, 1], [0, 0]]] } }, /no inverse/],
    [{ group: { generators: [[[900, 0], [0, 1]]] }, output: "T3" }, /stretches/],
    [{ input: "5V" }, /`input` has "5V"/],
    [{ input: "T12" }, /entries of a map from T12 to T1 is 1,594,323/],
    [{ group: "O(1)", input: "T99" }, /indices/],
    [{ group: "C(7)", input: "T9" }, /unknowns/],
    [{ input: "999T1", output: "999T1", basis: true }, /one copy of each/],
    [{ input: "2T0+T1", matrix: [[1, 2, 3]] }, /is 1 x 3, but must be 3 x 5/],
  ];
  for (const [fields, pattern] of cases) {
    await assertRefused(
      post(BASIS, { group: "O(3)", input: "T1", output: "T1", ...fields }),
      422,
      pattern,
    );
  }
});
