import assert from "node:assert/strict";
import { determinant } from "ml-matrix";
import { readDcd } from "../../src/formats/dcd.ts";
import { readPoints } from "../../src/formats/read_arrays.ts";
import { readCoordinates } from "../../src/formats/read_coordinates.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { InputError } from "../../src/input_error.ts";
import { Random } from "../../src/numeric/random.ts";
import {
  backboneAngles,
  defineMolecule,
  moleculeOf,
  moleculeSchema,
  openMolecule,
} from "../../src/sampling/targets/molecule/mod.ts";
import { noiseLogDensity } from "../../src/sampling/targets/target.ts";
import { summarize } from "../../src/sampling/weights/resample.ts";
import { assertClose, assertFinite, range, sum } from "../support/numbers.ts";
import {
  CHAIN,
  crdText,
  dcdBytes,
  encode,
  measures,
  pdbText,
  PEPTIDE,
  positionsOf,
  prmtopText,
  RING,
  sectionsOf,
  SINGLE,
  STIFFNESS,
} from "./molecule_files.ts";

const modules = { molecule: kernelModule("molecule") }, KT = 0.00831446261815324 * 300;

async function define(molecule, { sections, prmtop, coordinates, ...request } = {}) {
  const defined = await defineMolecule(
    modules,
    moleculeSchema.parse({ kind: "molecule", ...request }),
    {
      prmtop: encode(prmtop ?? prmtopText({ ...sectionsOf(molecule), ...sections })),
      coordinates: coordinates === null
        ? undefined
        : encode(coordinates ?? crdText(positionsOf(molecule))),
    },
  );
  return { ...defined, target: openMolecule(modules, structuredClone(defined.stored)) };
}

const peptide = await define(PEPTIDE), ring = await define(RING);
const pointsOf = ({ size }, count, deviation = 0.7) =>
  new Random(size).normals(count * size, deviation);
/** In nm, and away from every minimum. */
const shaken = (molecule) =>
  Float64Array.from(positionsOf(molecule), (x, i) => (x + 0.15 * Math.sin(i * i)) / 10);
const energyOf = ({ target }, molecule = PEPTIDE) =>
  KT * target.chart.evaluate(shaken(molecule)).energies[0];

/** A row for each coordinate. */
function slopes(f, point, step = 1e-6) {
  return range(point.length).map((i) => {
    const [above, below] = [step, -step].map((change) => f(point.with(i, point[i] + change)));
    return [...above].map((value, k) => (value - below[k]) / (2 * step));
  });
}

const refusal = (pattern) => (error) => error instanceof InputError && pattern.test(error.message);

Deno.test("a molecule's energies are those of OpenMM 8.6, in each solvent", async () => {
  const cases = [[PEPTIDE, { obc1: 116.38394, obc2: 120.44454, none: 198.38086 }], [RING, {
    obc1: 241.78916,
    obc2: 241.1213,
    none: 238.1438,
  }]];
  for (const [molecule, energies] of cases) {
    for (const [solvent, energy] of Object.entries(energies)) {
      assertClose(energyOf(await define(molecule, { solvent }), molecule), energy, 2e-6, solvent);
    }
  }
  assertClose(2 * energyOf(await define(PEPTIDE, { temperature: 600 })), energyOf(peptide), 1e-12);
});

Deno.test("a molecule's gradients match finite differences, even where one atom engulfs another", async () => {
  const sections = { RADII: [3.5, 0.6, 1.7, 1.7, 1.5], SCREEN: [1.1, 0.8, 0.8, 0.8, 0.8] };
  for (const { target } of [peptide, ring, await define(RING, { solvent: "obc2", sections })]) {
    const { chart, size } = target, points = pointsOf(target, 3, 1.2);
    for (const z of range(3).map((k) => points.slice(k * size, (k + 1) * size))) {
      for (
        const [f, point] of [[target.evaluate, z], [chart.logJacobians, z], [
          chart.evaluate,
          chart.toUser(z),
        ]]
      ) {
        assertClose(f(point).gradients, slopes((x) => f(x).energies, point), 1e-5);
      }
    }
  }
});

Deno.test("a molecule's energy is the potential less the log Jacobian, and the same in any batch", () => {
  const { target } = peptide, { chart, size } = target, z = pointsOf(target, 131, 1.5);
  const { energies } = target.evaluate(z), volumes = chart.logJacobians(z).energies;
  assertClose(
    energies,
    chart.evaluate(chart.toUser(z)).energies.map((e, k) => e - volumes[k]),
    1e-9,
  );
  assert.deepEqual(target.evaluate(z.subarray(size)).energies, energies.slice(1));
});

Deno.test("far from a molecule's minimum the energy is high or infinite, and the gradient finite", () => {
  const { target } = peptide, [least] = target.evaluate(target.start).energies;
  for (const far of [30, -30, 1e3, -1e3, 1e9, -1e200, Infinity, NaN]) {
    const points = Float64Array.from(
      range(target.size).flatMap((i) => [...target.start.with(i, far)]),
    );
    const { energies, gradients } = target.evaluate(points);
    assert.ok(energies.every((energy) => energy > least + 10), `${far}`);
    assertFinite(gradients);
  }
});

Deno.test("collapsed bonds open no hole below a molecule's minimum", () => {
  const { size, start, evaluate } = peptide.target, random = new Random(3);
  const points = new Float64Array(4000 * size).map(() =>
    random.uniform() < 0.25 ? random.uniform(-400, 400) : random.normal()
  );
  assert.ok(Math.min(...evaluate(points).energies) > evaluate(start).energies[0] - 20);
});

Deno.test("positions lead back to their point from any place, orientation and unit", () => {
  for (const { target } of [peptide, ring]) {
    const z = pointsOf(target, 20).map((x) => Math.max(-1.7, Math.min(1.7, x))),
      x = target.chart.toUser(z);
    assertClose(sum(x), 0, 1e-12);
    const moved = x.map((_, i) => 10 * x[i - i % 3 + (i + 1) % 3] + i % 3 - 7);
    for (const points of [x, moved]) assertClose(target.chart.fromUser(points), z, 1e-9);
  }
});

Deno.test("the mirror image is outside the chart, but twins may be numbered either way", async () => {
  const { chart } = peptide.target, x = shaken(PEPTIDE), z = chart.fromUser(x);
  assertFinite(z);
  assert.ok(chart.fromUser(x.map((value) => -value)).every(Number.isNaN));
  const swapped = Float64Array.of(...x.slice(0, 33), ...x.slice(36), ...x.slice(33, 36));
  assertClose(chart.fromUser(swapped), z, 1e-12);
  const mirrored = await define(PEPTIDE, {
    coordinates: crdText(positionsOf(PEPTIDE).map((value) => -value)),
  });
  assert.ok(mirrored.target.chart.fromUser(x).every(Number.isNaN));
});

Deno.test("phi and psi are the first coordinates, and peptide bonds turn only on request", async () => {
  const { target, stored } = peptide, { chart, jumps, start } = target;
  const anglesAt = (z) => backboneAngles(moleculeOf(stored), chart.toUser(z));
  assert.deepEqual(jumps.map(({ coordinate }) => coordinate), [0, 1]);
  assert.deepEqual(anglesAt(start).residues, ["XAA2"]);
  const rates = slopes((z) => anglesAt(z).angles, start).slice(0, 2),
    rate = 2 * Math.PI / jumps[0].period;
  assertClose(rates, [[rate, 0], [0, rate]], 1e-6);
  const { target: both } = await define(PEPTIDE, { cisTrans: "both" });
  assert.equal(both.jumps.length, 4);
  const cis = both.start.with(2, both.start[2] + jumps[0].period / 2);
  assert.ok(chart.fromUser(both.chart.toUser(cis)).every(Number.isNaN));
});

Deno.test("the Jacobian, summed over a torsion's turns, is the determinant of the map with rigid motions", () => {
  for (const { target } of [peptide, ring]) {
    const { chart, jumps } = target, z = pointsOf(target, 1);
    for (const { coordinate, period } of jumps) z[coordinate] = 0.48 * period;
    const x = [...chart.toUser(z)],
      rigid = range(3).flatMap((axis) => [
        x.map((_, i) => +(i % 3 === axis)),
        x.map((_, i) =>
          [0, -x[i - i % 3 + (axis + 2) % 3], x[i - i % 3 + (axis + 1) % 3]][(i + 3 - axis) % 3]
        ),
      ]);
    const turns = jumps.reduce(
      (points, { coordinate: i, period }) =>
        points.flatMap((p) => [-1, 0, 1].map((k) => p.with(i, p[i] + k * period))),
      [z],
    );
    const volume = sum(turns.map((point) => Math.exp(chart.logJacobians(point).energies[0])));
    assertClose(
      Math.log(volume),
      Math.log(Math.abs(determinant([...slopes(chart.toUser, z), ...rigid]))),
      1e-7,
    );
  }
});

Deno.test("a chain's log Z is the sum of those of its bonds, angles and torsion", async () => {
  const { target } = await define(CHAIN, { solvent: "none" }), { length, angle } = measures(CHAIN);
  const logIntegral = (end, factor, kcal) =>
    Math.log(
      sum(
        range(2000).map((k) => k * end / 2000).map((x) =>
          factor(x) * Math.exp(-4.184 * kcal(x) / KT)
        ),
      ) * end / 2000,
    );
  const exact = sum([
    ...CHAIN.bonds.map((bond) =>
      logIntegral(0.3, (r) => r * r, (r) => STIFFNESS.bond * (10 * r - length(...bond)) ** 2)
    ),
    ...[0, 1].map((i) =>
      logIntegral(Math.PI, Math.sin, (a) => STIFFNESS.angle * (a - angle(i, i + 1, i + 2)) ** 2)
    ),
    logIntegral(
      2 * Math.PI,
      () => 1,
      (t) => sum(SINGLE.map(([k, n, p]) => k * (1 + Math.cos(n * t - p)))),
    ),
  ]);
  const z = pointsOf(target, 100_000, 1);
  const { logMean, essFraction } = summarize(
    target.evaluate(z).energies.map((energy, k) => -energy - noiseLogDensity(target, z, k)),
  );
  assert.ok(Math.abs(logMean - exact) < 0.008, `${logMean} is not ${exact}`);
  assert.ok(essFraction > 0.6, `${essFraction}`);
});

Deno.test("a prmtop file reads alike however it was saved", async () => {
  const sections = sectionsOf(PEPTIDE), text = prmtopText(sections);
  const forms = [
    "\ufeff" + text.replaceAll("\n", "  \r\n"),
    text.replaceAll("%FORMAT", "%COMMENT from a tool\n%FORMAT"),
    text.replace(/^ +/gm, "").replace(/E([-+])/g, "D$1"),
    prmtopText(sections, { reals: [3, 24], integers: [12, 6] }),
    prmtopText(sections, { reals: [5, 14], integers: [20, 3] }),
  ];
  for (const prmtop of forms) {
    assert.deepEqual((await define(PEPTIDE, { prmtop })).stored, peptide.stored);
  }
});

Deno.test("absent radii and 1-4 factors take Amber's usual values", async () => {
  const bare = await define(PEPTIDE, { sections: { RADII: null, SCREEN: null } });
  assert.equal(energyOf(bare), energyOf(peptide));
  assert.deepEqual(bare.warnings.map(({ code }) => code), ["default_radii", "default_radii"]);
  const withFactors = async (SCEE_SCALE_FACTOR, SCNB_SCALE_FACTOR) =>
    energyOf(await define(PEPTIDE, { sections: { SCEE_SCALE_FACTOR, SCNB_SCALE_FACTOR } }));
  assert.equal(
    await withFactors(null, null),
    await withFactors(Array(4).fill(1.2), Array(4).fill(2)),
  );
});

Deno.test("a molecule that cannot be sampled is refused by name", async () => {
  const { POINTERS, ANGLE_EQUIL_VALUE, CHARGE } = sectionsOf(PEPTIDE), x = positionsOf(PEPTIDE);
  const cases = [
    [{ sections: { POINTERS: POINTERS.with(27, 1) } }, /periodic box/],
    [{ sections: { POINTERS: POINTERS.with(30, 2) } }, /extra points/],
    [{ sections: { POINTERS: POINTERS.with(0, 9e6) } }, /9,000,000, over the limit of 128/],
    [{ sections: { CTITLE: ["x"] } }, /CHARMM/],
    [{ sections: { AMOEBA_FORCEFIELD: [1] } }, /AMOEBA/],
    [
      { sections: { ANGLE_EQUIL_VALUE: ANGLE_EQUIL_VALUE.with(0, 3.14) } },
      /FOR1:C are in a straight line/,
    ],
    [{ sections: { CHARGE: CHARGE.slice(1) } }, /CHARGE has 12 values, where 13/],
    [{ prmtop: crdText(x) }, /not an Amber prmtop/],
    [{ coordinates: null }, /needs `coordinates`/],
    [{ coordinates: crdText(x.slice(3)) }, /of 12 atoms, but .* 13/],
    [{ coordinates: crdText(x.map((value) => value / 10)) }, /Ångströms/],
    [{
      coordinates: crdText(
        x.map((value, i) => i % 3 === 2 ? 0 : value).with(18, 1.39).with(19, 3.5).with(21, 0),
      ),
    }, /handedness undecided at XAA2:CA/],
    [{ coordinates: "CDF\x02" }, /NetCDF/],
  ];
  for (const [change, pattern] of cases) {
    await assert.rejects(define(PEPTIDE, change), refusal(pattern), `${pattern}`);
  }
  await assert.rejects(define({ ...CHAIN, bonds: [[0, 1], [2, 3]] }), refusal(/several molecules/));
});

Deno.test("a stored molecule with a wrong entry is refused, or still evaluates", () => {
  const random = new Random(3), names = [...peptide.stored.arrays.keys()];
  let refused = 0;
  for (let trial = 0; trial < 150; trial++) {
    const stored = structuredClone(peptide.stored),
      { data } = stored.arrays.get(names[trial % names.length]);
    data[random.integer(data.length)] = [NaN, -1, 0, 0.5, 2, 1e9][random.integer(6)];
    try {
      const target = openMolecule(modules, stored);
      assert.ok(target.evaluate(target.start).energies[0] > -Infinity);
    } catch (error) {
      assert.ok(refusal(/stored molecule is damaged/)(error), error);
      refused++;
    }
  }
  assert.ok(refused > 40 && refused < 150);
});

Deno.test("coordinates are read from restarts with velocities, full fields and PDB models", () => {
  const x = [-100.125, -200.5, 1234.25, 1, 2, 3, 4, 5, 6], other = x.map((value) => value + 1);
  const restart = crdText([...x, ...other]).replace("title\n    6", "2024\n    3  0.1000000E+02");
  const models = `REMARK\nMODEL 1\n${pdbText(x)}ENDMDL\nMODEL 2\n${pdbText(other)}`;
  for (const text of [crdText(x), crdText(x).replace("title", ""), restart, models]) {
    assertClose(readCoordinates(encode(text.replaceAll("\n", "\r\n"))), x, 0);
  }
});

const FRAMES = range(3).map((k) => range(12).map((i) => k - i / 4));

Deno.test("DCD files are read in every layout, whatever count of frames they state", async () => {
  for (const little of [true, false]) {
    for (
      const form of [{}, { cell: true }, { charmm: false }, { marker: 8 }, { stated: 0 }, {
        stated: 2e9,
      }]
    ) {
      const { shape, data } = await readPoints(dcdBytes(FRAMES, { little, ...form }));
      assert.deepEqual([shape, [...data]], [[3, 4, 3], FRAMES.flat()]);
    }
  }
  assertClose(readDcd(dcdBytes(FRAMES).slice(0, -9)).data, FRAMES.slice(0, 2), 0);
  assert.throws(() => readDcd(dcdBytes(FRAMES).with(40, 1)), refusal(/fixed atoms/));
});

Deno.test("damaged molecule files are read or refused, and never crash", async () => {
  const random = new Random(8),
    x = positionsOf(RING),
    decode = (bytes) => new TextDecoder().decode(bytes);
  const readers = [
    [encode(prmtopText(sectionsOf(RING))), (bytes) => define(RING, { prmtop: decode(bytes) })],
    [encode(crdText(x)), (bytes) => define(RING, { coordinates: decode(bytes) })],
    [encode(pdbText(x)), readCoordinates],
    [dcdBytes(FRAMES, { cell: true }), readDcd],
  ];
  for (const [bytes, read] of readers) {
    let refused = 0;
    for (let trial = 0; trial < 150; trial++) {
      const at = random.integer(bytes.length),
        byte = "0199-.E \n%\xff".charCodeAt(random.integer(11));
      try {
        await read(trial % 5 ? bytes.with(at, byte) : bytes.slice(0, at));
      } catch (error) {
        assert.ok(error instanceof InputError, error);
        refused++;
      }
    }
    assert.ok(refused > 10);
  }
});
