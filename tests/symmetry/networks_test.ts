import assert from "node:assert/strict";
import { inverse, Matrix, SingularValueDecomposition } from "ml-matrix";
import { Layers } from "../../src/learning/layers/layers.ts";
import { Weights } from "../../src/learning/layers/weights.ts";
import { Workspace } from "../../src/learning/layers/workspace.ts";
import { readSafetensors } from "../../src/formats/safetensors.ts";
import { Random } from "../../src/numeric/random.ts";
import { readCheckpoint } from "../../src/symmetry/scoring/checkpoints/checkpoint.ts";
import {
  functionalLayer,
  partsOf,
  summaries,
} from "../../src/symmetry/scoring/checkpoints/functional.ts";
import { lossOn } from "../../src/symmetry/scoring/fit/train.ts";
import { openScorer } from "../../src/symmetry/scoring/scorer.ts";
import { toTensor } from "../support/binary.ts";
import {
  assertClose,
  assertFinite,
  dot,
  identity,
  matrix,
  range,
  sum,
} from "../support/numbers.ts";
import {
  album,
  csv,
  fit,
  LAYERS,
  noise,
  normalRows,
  png,
  relativeError,
  saved,
  stateDict,
  tensorOf,
  zoo,
} from "./scorers.ts";

const device = new Workspace(LAYERS), EXACT = 1e-5;
const MLP = [[5, 3], [4, 5], [2, 4]], CNN = [[3, 2, 3, 3], [4, 3, 2, 2], [5, 24], [2, 5]];

/** Afresh with a seed, and otherwise with the weights that were saved. */
const open = ({ card, weights }, seed) =>
  openScorer(device, card, readSafetensors(weights).tensors, seed);
const examplesOf = ({ design }, { inputs, files }) =>
  design.read(inputs ? toTensor(inputs) : files.map((bytes) => ({ name: "", bytes })), {
    pixels: 1e4,
  });

async function gradientOf({ runner, head }, items) {
  runner.costOf(items[0].example);
  for (const variable of runner.weights.variables.values()) variable.learns = true;
  await lossOn(runner, head, items, true);
  return runner.weights.read(true);
}

/** A model's outputs before training, and after it and being saved. Those of a rank would hide errors in their ties. */
function stagesOf(model) {
  const run = (scorer) => async (body) => {
    const { head, runner } = scorer, [raw] = runner.collect(await examplesOf(scorer, body));
    const values = head.kind === "value" ? head.decode(raw) : raw;
    return range(raw.length / head.width).map((
      i,
    ) => [...values.subarray(i * head.width, (i + 1) * head.width)]);
  };
  return Object.entries({ untrained: run(open(model, 5)), trained: run(open(model)) });
}

const product = (...all) =>
  all.reduce((a, b) => matrix(a.length, (i, j) => dot(a[i], b.map((row) => row[j]))));
const kronecker = (a, b) =>
  a.flatMap((upper) => b.map((lower) => upper.flatMap((x) => lower.map((y) => x * y))));
const diagonal = (...signs) => matrix(signs.length, (i, j) => i === j ? signs[i] : 0);
const permutation = (...images) => matrix(images.length, (i, j) => +(images[j] === i));
const inPlane = (n, axes, block) =>
  matrix(n, (i, j) => block[axes.indexOf(i)]?.[axes.indexOf(j)] ?? +(i === j));
const turn = (n, axes, t) =>
  inPlane(n, axes, [[Math.cos(t), -Math.sin(t)], [Math.sin(t), Math.cos(t)]]);
const boost = (axis, t) =>
  inPlane(4, [0, axis], [[Math.cosh(t), Math.sinh(t)], [Math.sinh(t), Math.cosh(t)]]);
const rotation = (n) => product(...range(n).map((i) => turn(n, [i, (i + 1) % n], 0.7 + i)));
const orthogonal = (
  n,
) => [rotation(n), product(rotation(n), diagonal(...range(n).map((i) => i ? 1 : -1)))];
const LORENTZ = product(boost(1, 0.5), turn(4, [1, 3], 1), boost(2, -0.3)),
  ETA = diagonal(1, -1, -1, -1);
const MIRRORS = [LORENTZ, product(ETA, LORENTZ), product(diagonal(-1, 1, 1, 1), LORENTZ)];
const SKEWED = [[0, 2], [0.5, 0]], SHEAR = [[1, 0.5], [0.4, 1.2]];

/** A representation's matrix, from its own notation. */
function representing(text, g) {
  const dual = inverse(new Matrix(g)).transpose().to2DArray();
  const blocks = text.split("+").flatMap((term) => {
    const [, copies, rank, duals = 0] = /(\d*)T\(?(\d),?(\d)?/.exec(term);
    return Array(+copies || 1).fill(
      [...Array(+rank).fill(g), ...Array(+duals).fill(dual)].reduce(kronecker, [[1]]),
    );
  });
  return blocks.flatMap((block, k) =>
    block.map((row) => blocks.flatMap((other, l) => k === l ? row : other.map(() => 0)))
  );
}

const BOTH = ["grepsnet", "ekan"];
/** Each has its methods, input, output, some of its elements, and a matrix outside it that the model must notice. */
const GROUPS = [
  ["O(1)", BOTH, "3T1+T0", "T1+T0", [[[-1]]]],
  ["O(3)", BOTH, "T1+2T0+T2+T1", "T2+T0+T1", orthogonal(3), diagonal(1, 2, 1)],
  ["O(2)", BOTH, "T3+T1", "T1+T2", orthogonal(2)],
  ["O(5)", BOTH, "2T1", "T0", orthogonal(5)],
  ["SO(2)", BOTH, "2T1", "T1", [rotation(2)]],
  ["SO(3)", ["ekan"], "3T1", "T1+T0", [rotation(3)], diagonal(-1, 1, 1)],
  ["O(1,3)", BOTH, "2T1+T(0,1)", "T0+T(0,1)+T(1,1)", MIRRORS, turn(4, [0, 1], 1)],
  ["SO+(1,3)", ["ekan"], "4T1", "T0+T1", [LORENTZ]],
  ["S(4)", BOTH, "T1+T2", "T1+T0", [permutation(1, 0, 2, 3), permutation(2, 3, 1, 0)], rotation(4)],
  ["S(6)", BOTH, "2T1", "T1", [permutation(3, 5, 0, 1, 4, 2)]],
  ["Z(5)", BOTH, "T1+T0", "T1", [permutation(2, 3, 4, 0, 1)], permutation(1, 0, 2, 3, 4)],
  [
    "D(3)",
    BOTH,
    "2T1",
    "T2+T1",
    [turn(2, [0, 1], 2 * Math.PI / 3), diagonal(-1, 1)],
    turn(2, [0, 1], 1),
  ],
  [
    "S(3) x O(2)",
    BOTH,
    "T1",
    "T1+T0",
    orthogonal(2).map((g) => kronecker(permutation(1, 2, 0), g)),
  ],
  ["Z(2) x D(4)", BOTH, "T1", "T1", [
    kronecker(permutation(1, 0), permutation(1, 0)),
    kronecker(identity(2), diagonal(1, -1)),
  ]],
  [{ generators: [SKEWED] }, BOTH, "T1+T(0,1)", "T(1,1)+T1", [SKEWED], permutation(1, 0)],
  [{ lieGenerators: [[[0, 1], [0, 0]], [[0, 0], [1, 0]]] }, ["ekan"], "2T1+T(0,1)", "T0+T1", [
    SHEAR,
  ], diagonal(2, 1)],
];

for (const [group, methods, input, output, elements, outsider] of GROUPS) {
  Deno.test(`scorers commute with ${JSON.stringify(group)} before and after training`, async () => {
    const random = new Random(1),
      [from, to] = [input, output].map((text) => representing(text, elements[0]).length);
    const act = (text, g, rows) =>
      rows.map((row) => representing(text, g).map((own) => dot(own, row)));
    // The means are not invariant, so centring each column would break the symmetry.
    const data = csv(
      normalRows(30, from + to, random).map((row) => row.map((x, j) => x + j % 3 / 2)),
    );
    const inputs = normalRows(6, from, random);
    for (const method of methods) {
      const model = await fit({ method, group, input, output }, { data });
      const served = async (body) => (await model.score(body)).outputs, stages = stagesOf(model);
      for (const [stage, run] of stages) {
        const plain = await run({ inputs });
        const error = async (g) =>
          relativeError(await run({ inputs: act(input, g, inputs) }), act(output, g, plain));
        for (const g of elements) {
          assert.ok(await error(g) < EXACT, `${stage} ${method}: ${await error(g)}`);
        }
        if (outsider) {
          assert.ok(await error(outsider) > 10 * EXACT, `${stage} ${method} has too much symmetry`);
        }
        assert.ok(
          relativeError(plain, plain.map(() => plain[0])) > 1e-3,
          `${stage} ${method} is constant`,
        );
      }
      assert.deepEqual(await served({ inputs }), await stages[1][1]({ inputs }));
      const { untrained, trained } = model.card.equivariance;
      assert.ok(
        untrained < EXACT && trained < EXACT,
        `${method}'s card has ${untrained} and ${trained}`,
      );
    }
  });
}

Deno.test("zero and light-like inputs give finite outputs and gradients", async () => {
  const inputs = [Array(8).fill(0), [1, 1, 0, 0, 5, 0, 3, 4], [1, 0, 0, -1, 0, 0, 0, 0]];
  const data = csv(normalRows(30, 13, new Random(1)));
  for (const [method, group] of BOTH.flatMap((method) => [[method, "O(1,3)"], [method, "O(4)"]])) {
    const model = await fit({ method, group, input: "2T1", output: "T0+T1" }, { data });
    const { outputs, novelty } = await model.score({ inputs }), scorer = open(model);
    const gradient = await gradientOf(
      scorer,
      inputs.map((example) => ({ example, encoded: new Float32Array(5).fill(1) })),
    );
    assertFinite([outputs, novelty, [...gradient]], `${method} ${group}`);
    assert.ok(dot(gradient, gradient) > 0);
    assertClose(outputs[0].slice(1), [0, 0, 0, 0], 1e-12);
  }
});

/** Reorders the neurons of one level, which are the outputs of the layer before and the inputs of the next. */
function reordered(tensors, level, count) {
  const along = ({ shape, data }, stride) =>
    tensorOf(shape, (at) => {
      const own = Math.floor(at / stride) % count;
      return data[at + ((own < 2 ? 1 - own : own) - own) * stride];
    });
  return Object.fromEntries(
    Object.entries(tensors).map(([name, tensor]) => {
      const layer = parseInt(name) / 2, { shape, data: { length } } = tensor;
      if (layer === level - 1) return [name, along(tensor, length / count)];
      return [
        name,
        layer === level && shape.length > 1 ? along(tensor, length / shape[0] / count) : tensor,
      ];
    }),
  );
}

Deno.test("neural functionals ignore the order of an MLP's or a CNN's neurons, and HNP only of hidden ones", async () => {
  for (const shapes of [MLP, CNN]) {
    const random = new Random(2), sizes = [shapes[0][1], ...shapes.map(([size]) => size)];
    const networks = range(4).map(() => stateDict(shapes, random));
    for (const method of ["nfn-np", "nfn-hnp"]) {
      for (
        const [stage, run] of stagesOf(await fit({ method, depth: 2, steps: 3 }, zoo(24, shapes)))
      ) {
        const plain = await run({ files: networks.map(saved) });
        for (const [level, size] of sizes.entries()) {
          const error = relativeError(
            await run({ files: networks.map((own) => saved(reordered(own, level, size))) }),
            plain,
          );
          assert.equal(
            error < EXACT,
            method === "nfn-np" || level % shapes.length > 0,
            `${stage} ${method}, level ${level}: ${error}`,
          );
        }
        // One layer's outputs alone make another network.
        const files = networks.map((own) =>
          saved({ ...reordered(own, 1, sizes[1]), "2.weight": own["2.weight"] })
        );
        assert.ok(
          relativeError(await run({ files }), plain) > EXACT,
          `${stage} ${method} sees no wiring`,
        );
      }
    }
  }
});

function rankOf(rows) {
  const { diagonal: values } = new SingularValueDecomposition(new Matrix(rows), {
    autoTranspose: true,
    computeLeftSingularVectors: false,
    computeRightSingularVectors: false,
  });
  return values.filter((value) => value > 1e-5 * values[0]).length;
}

Deno.test("a functional layer spans every equivariant linear map, and its means every invariant", () => {
  for (
    const [sizes, hiddenOnly, maps] of [
      [[2, 3, 2], false, 32],
      [[2, 3, 3, 2], false, 62],
      [[2, 3, 2, 3, 2], false, 100],
      [[2, 3, 2], true, 74],
      [[2, 3, 3, 2], true, 114],
    ]
  ) {
    const random = new Random(1),
      shapes = sizes.slice(1).map((size, k) => [size, sizes[k]]),
      depth = shapes.length;
    const checkpoints = range(24).map(() => readCheckpoint(saved(stateDict(shapes, random))));
    const weights = new Weights(device, random);
    const outputs = () => {
      using layers = new Layers(weights);
      return functionalLayer(
        layers,
        "own",
        partsOf(layers, checkpoints.slice(0, 12), hiddenOnly),
        sizes,
        ({ x }) => x.columns,
      ).flatMap(({ x }) => [...layers.valuesOf(x)]);
    };
    outputs();
    const draws = range(maps + 10).map(() => {
      for (const [name, { value }] of weights.variables) {
        if (!name.endsWith("bias")) {
          device.view(value).set(random.normals(value.rows * value.columns));
        }
      }
      return outputs();
    });
    assert.equal(rankOf(draws), maps);

    using layers = new Layers(weights);
    const invariants = checkpoints.map((own) =>
      summaries(layers, partsOf(layers, [own], hiddenOnly), sizes).means.flatMap((
        x,
      ) => [...layers.valuesOf(x)])
    );
    assert.equal(
      rankOf(invariants),
      hiddenOnly ? 2 * depth - 3 + sizes[0] + 2 * sizes.at(-1) : 2 * depth,
    );
  }
});

Deno.test("JCGEL gives one answer for a PNG under all 24 elements, and the soft kind under the 3 of hue", async () => {
  const quarterTurn = (picture) => picture[0].map((_, x) => picture.map((row) => row[x]).reverse());
  const hueTurn = (picture) => picture.map((row) => row.map(([r, g, b]) => [b, r, g]));
  const powers = (count, step) => (start) => range(count).map((k) => range(k).reduce(step, start));
  const picture = noise(13, 21, new Random(3));
  const files = [picture, picture.toReversed()].flatMap(powers(4, quarterTurn)).flatMap(
    powers(3, hueTurn),
  ).map(png);
  const swapped = png(picture.map((row) => row.map(([r, g, b]) => [g, r, b])));
  assert.equal(new Set(files.map(String)).size, 24);
  for (
    const shape of [
      { method: "jcgel", size: 12, depth: 2 },
      { method: "jcgel", size: 8, hues: 6 },
      { method: "jcgel-soft", size: 8 },
    ]
  ) {
    const model = await fit({ ...shape, steps: 2 }, album(20)),
      soft = shape.method === "jcgel-soft";
    for (const [stage, run] of stagesOf(model)) {
      const outputs = await run({ files: [...files, swapped] }),
        errors = outputs.map((own) => relativeError(own, outputs[0]));
      const exact = soft && stage === "trained" ? 3 : 24;
      assert.ok(Math.max(...errors.slice(0, exact)) < EXACT, `${stage} ${shape.method}: ${errors}`);
      assert.ok(errors[24] > EXACT && Math.max(...errors.slice(exact)) > EXACT);
    }
    const { equivariance } = await model.score({ files });
    assert.equal(equivariance.strict, !soft);
    assert.ok(soft || equivariance.relativeError < EXACT);
  }
});

Deno.test("whole networks have the gradients of their finite differences", async () => {
  const random = new Random(4),
    table = { data: csv(normalRows(30, 14, random)) },
    rows = { inputs: range(3).map(() => [...random.normals(7, 0.4)]) };
  const tensors = { input: "T0+T1+T2", output: "T2+T1+T0", depth: 2 };
  const nets = (
    shapes,
  ) => [zoo(24, shapes), { files: range(3).map(() => saved(stateDict(shapes, random))) }];
  const pictures = [album(20), { files: range(2).map(() => png(noise(8, 8, random))) }];
  for (
    const [request, data, body] of [
      ...["O(2)", "O(1,1)", "D(3)"].map((
        group,
      ) => [{ method: "grepsnet", group, ...tensors }, table, rows]),
      ...["SO(2)", "S(2)"].map((
        group,
      ) => [{ method: "ekan", group, ...tensors, depth: 1 }, table, rows]),
      [{ method: "nfn-np", depth: 2 }, ...nets(CNN)],
      [{ method: "nfn-hnp", depth: 2 }, ...nets(MLP)],
      [{ method: "jcgel-soft", depth: 2, hues: 2 }, ...pictures],
    ]
  ) {
    const scorer = open(await fit({ ...request, steps: 1 }, data), 6),
      { runner, head } = scorer,
      { weights } = runner;
    const items = (await examplesOf(scorer, body)).map((example) => ({
      example,
      encoded: head.encode(Array(7).fill(1)),
    }));
    const gradient = await gradientOf(scorer, items),
      start = await weights.read(),
      size = Math.sqrt(dot(gradient, gradient));
    let end = 0;
    for (const [name, { rows, columns }] of weights.variables) {
      // Signs make a direction that is long along the gradient, and that also shows a part left at zero.
      const first = end,
        count = rows * columns,
        direction = [...gradient.subarray(first, end += count)].map((x) =>
          (Math.sign(x) || 1) / Math.sqrt(count)
        );
      const lossAt = (step) => {
        const point = start.slice();
        direction.forEach((x, at) => point[first + at] += step * x);
        weights.write(point);
        return lossOn(runner, head, items, false);
      };
      const slope = (await lossAt(2e-3) - await lossAt(-2e-3)) / 4e-3,
        due = sum(direction.map((x, at) => x * gradient[first + at]));
      assert.ok(
        Math.abs(slope - due) < 0.02 * due + 2e-4 * Math.max(1, size),
        `${request.method} ${name}: ${due}, not ${slope}`,
      );
    }
  }
});
