import assert from "node:assert/strict";
import { moleculeMetrics } from "../../bench/sampling/molecule_metrics.ts";
import { readNpy } from "../../src/formats/npy.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import {
  backboneAngles,
  defineMolecule,
  moleculeOf,
  moleculeSchema,
  openMolecule,
} from "../../src/sampling/targets/molecule/mod.ts";
import { assertClose, range, rootMeanSquare, sum } from "../support/numbers.ts";
import { missing, SHARED } from "./shared.ts";

const file = (name) => Deno.readFileSync(`${SHARED}data/sampling/aldp/${name}`);
const modules = { molecule: kernelModule("molecule") }, KT = 0.00831446261815324 * 300;

async function dipeptide(ending) {
  const { stored } = await defineMolecule(modules, moleculeSchema.parse({ kind: "molecule" }), {
    prmtop: file("alanine-dipeptide.prmtop"),
    coordinates: file(`alanine-dipeptide.${ending}`),
  });
  return { stored, ...openMolecule(modules, stored) };
}

Deno.test("alanine dipeptide's energies and forces are OpenMM's", { ignore: missing }, async () => {
  const { chart } = await dipeptide("crd");
  for (const frame of JSON.parse(new TextDecoder().decode(file("openmm_reference.json")))) {
    const { energies, gradients } = chart.evaluate(Float64Array.from(frame.positions_nm.flat()));
    assertClose(KT * energies[0], frame.energy_kj_mol, 1e-6);
    assertClose(gradients.map((slope) => -KT * slope), frame.forces_kj_mol_nm, 1e-4);
  }
});

Deno.test("a trajectory of alanine dipeptide is near to standard normal in the stiff coordinates", {
  ignore: missing,
}, async () => {
  const { chart, size, jumps, stored } = await dipeptide("pdb"),
    { data } = readNpy(file("aldp_10k.npy"));
  const z = chart.fromUser(data);
  assert.equal(jumps.length, 5);
  for (let i = jumps.length; i < size; i++) {
    assertClose(rootMeanSquare(range(10_000).map((row) => z[row * size + i])), 1, 0.15, `${i}`);
  }
  const { angles } = backboneAngles(moleculeOf(stored), data);
  assert.equal(sum(range(10_000).map((row) => +(angles[2 * row] > 0))), 45);
});

Deno.test("the molecule's distances see weights, and not units", { ignore: missing }, async () => {
  const { stored } = await dipeptide("crd"),
    points = readNpy(file("aldp_10k.npy")).data.slice(0, 300 * 66);
  const { distances } = moleculeMetrics(modules, stored, points);
  assertClose(Object.values(distances({ points: points.map((x) => 10 * x) })), [0, 0], 1e-6);
  const { angles } = backboneAngles(moleculeOf(stored), points);
  const squares = range(600).map((k) => Math.acos(Math.cos(angles[k] - angles[k % 2])) ** 2);
  const logWeights = new Float64Array(300).fill(-Infinity, 1);
  assertClose(distances({ points, logWeights }).torusW2, Math.sqrt(sum(squares) / 300), 1e-6);
});
