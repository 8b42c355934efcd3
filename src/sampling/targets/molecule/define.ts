/** From a user's files to a molecule whose coordinates are near to standard normal. */
import { Prmtop } from "../../../formats/prmtop.ts";
import { readCoordinates } from "../../../formats/read_coordinates.ts";
import { InputError } from "../../../input_error.ts";
import { lbfgs } from "../../../numeric/lbfgs.ts";
import { cholesky, eigenpairs, fromEigenpairs, tabulate } from "../../../numeric/linear_algebra.ts";
import { Random } from "../../../numeric/random.ts";
import type { Warning } from "../../../warning.ts";
import type { SamplingModules } from "../../modules.ts";
import { type Topology, topologyOf } from "./amber.ts";
import { fromPositions } from "./chart.ts";
import { distance, wrapped } from "./geometry.ts";
import { type Kernel, kernelOf } from "./kernel.ts";
import { BOND, FREE, type Molecule, type Rows, type StoredMolecule, storedOf } from "./molecule.ts";
import type { MoleculeRequest } from "./schema.ts";
import { zMatrixOf } from "./z_matrix.ts";

/** The standard deviation of an angle that is uniform on the circle. */
const FREE_SCALE = Math.PI / Math.sqrt(3);
const MOST_STEPS = 2000, SCAN_ANGLES = 36;

function structureOf({ atoms, bonds }: Topology, bytes?: Uint8Array): Float64Array {
  if (!bytes) {
    throw new InputError(
      "A molecule needs `coordinates` too, since a prmtop file does not say which mirror image it " +
        "is. Give the .inpcrd, .rst7 or PDB file that was saved with it.",
    );
  }
  const x = readCoordinates(bytes).map((value) => value / 10);
  if (x.length !== 3 * atoms.length) {
    throw new InputError(
      `The coordinates are of ${x.length / 3} atoms, but the prmtop file has ${atoms.length}. ` +
        "Give the file that was saved with it, with its hydrogens.",
    );
  }
  const wrong = bonds.find((bond) => !(Math.abs(distance(x, bond) / bond[3] - 1) < 0.35));
  if (!wrong) return x;
  const [found, due] = [distance(x, wrong), wrong[3]].map((length) => (10 * length).toFixed(2));
  throw new InputError(
    `The coordinates put ${atoms[wrong[0]]} ${found} Å from ${
      atoms[wrong[1]]
    }, but their bond is ` +
      `${due} Å. Give them in Ångströms, with the atoms in the prmtop file's order.`,
  );
}

/** Centred on `x`, with scales that are typical of each kind of coordinate. */
function roughly(request: MoleculeRequest, topology: Topology, x: Float64Array): Molecule {
  const layout = zMatrixOf(topology, x, request.cisTrans === "kept"),
    { length } = layout.coordinates;
  const scales = layout.coordinates.map(([kind, , , width]) =>
    kind === FREE ? 0.3 : kind === BOND ? 0.02 : 0.35 / width
  );
  const factor = tabulate(length, length, (i, j) => i === j ? scales[i] : 0);
  const definition = { ...request, atoms: topology.atoms };
  return { ...topology, ...layout, definition, factor, start: [] };
}

async function minimized(kernel: Kernel, size: number): Promise<Float64Array> {
  let best = new Float64Array(size), least = Infinity, steps = 0;
  const search = lbfgs((point) => {
    const z = Float64Array.from(point), { energies: [value], gradients } = kernel("energy", z);
    if (value < least) least = value, best = z;
    return Promise.resolve({ value, gradient: Float32Array.from(gradients) });
  }, new Float32Array(size));
  for await (const _ of search) if (++steps === MOST_STEPS) break;
  if (Math.abs(least) < 1e5) return kernel("positions", best).gradients;
  throw new InputError(
    "The molecule's energy cannot be minimized from these coordinates. Check that no two atoms " +
      "overlap, and that the parameters are sound.",
  );
}

/** Whitens the stiff coordinates by their Hessian, which also ties together those of a ring. */
function factorOf(kernel: Kernel, { factor }: Molecule, frees: number): Rows {
  const size = factor.length, stiff = size - frees, step = 1e-3;
  const points = new Float64Array(2 * stiff * size);
  for (let i = 0; i < 2 * stiff; i++) points[i * size + frees + (i >> 1)] = i % 2 ? -step : step;
  const { gradients } = kernel("energy", points);
  const change = (i: number, j: number) =>
    gradients[2 * i * size + frees + j] - gradients[(2 * i + 1) * size + frees + j];
  const hessian = tabulate(stiff, stiff, (i, j) => (change(i, j) + change(j, i)) / (4 * step));
  // A ring's pucker can be flat at the minimum, but is never wide.
  const root = cholesky(fromEigenpairs(eigenpairs(hessian), (bend) => 1 / Math.max(bend, 0.03)));
  return tabulate(
    size,
    size,
    (i, j) =>
      Math.min(i, j) >= frees ? factor[i][i] * root[i - frees][j - frees] : FREE_SCALE * +(i === j),
  );
}

/**
 * How far from the minimum free torsion `i` is least likely. The scan is rigid, and sums over a few
 * settings of the other free torsions, so that a clash in one conformer does not pass for a barrier.
 */
function barrierOf(kernel: Kernel, { factor, pairs }: Molecule, frees: number, i: number): number {
  const size = factor.length, random = new Random(i);
  const settings = Math.ceil(Math.min(200, 5e5 / (frees * pairs.length)));
  const angles = Array.from(
    { length: SCAN_ANGLES },
    (_, k) => wrapped(2 * Math.PI * k / SCAN_ANGLES),
  );
  const points = new Float64Array(settings * SCAN_ANGLES * size), z = new Float64Array(size);
  for (let row = 0; row < settings * SCAN_ANGLES; row++) {
    if (row > 0 && row % SCAN_ANGLES === 0) {
      for (let j = 0; j < frees; j++) z[j] = random.uniform(-Math.PI, Math.PI) / factor[j][j];
    }
    z[i] = angles[row % SCAN_ANGLES] / factor[i][i];
    points.set(z, row * size);
  }
  const { energies } = kernel("potential", kernel("positions", points).gradients);
  const least = energies.reduce((a, b) => Math.min(a, b)), masses = angles.map(() => 0);
  energies.forEach((energy, row) => masses[row % SCAN_ANGLES] += Math.exp(least - energy));
  const nearby = angles.map((cut) =>
    masses.reduce(
      (sum, mass, k) => sum + mass * Math.exp(-5 * Math.abs(wrapped(angles[k] - cut))),
      0,
    )
  );
  return angles[nearby.indexOf(Math.min(...nearby))];
}

export async function defineMolecule(
  modules: Pick<SamplingModules, "molecule">,
  request: MoleculeRequest,
  files: { prmtop: Uint8Array; coordinates?: Uint8Array },
): Promise<{ stored: StoredMolecule; warnings: Warning[] }> {
  const { topology, warnings } = topologyOf(new Prmtop(files.prmtop), request.solvent !== "none");
  const given = roughly(request, topology, structureOf(topology, files.coordinates));
  const x = await minimized(kernelOf(modules.molecule, given), given.factor.length);
  const rough = roughly(request, topology, x), kernel = kernelOf(modules.molecule, rough);
  const frees = rough.coordinates.filter(([kind]) => kind === FREE).length;
  const coordinates = rough.coordinates.map((row, i) =>
    i < frees ? row.with(1, wrapped(row[1] + barrierOf(kernel, rough, frees, i) + Math.PI)) : row
  );
  const molecule = { ...rough, coordinates, factor: factorOf(kernel, rough, frees) };
  if (topology.bonds.length >= topology.atoms.length) {
    warnings.push({
      code: "rings",
      message: "The molecule has a ring. Its coordinates are scaled for one pucker, so a sampler " +
        "may miss others. A flat ring has only one.",
    });
  }
  return { stored: storedOf({ ...molecule, start: [[...fromPositions(molecule, x)]] }), warnings };
}
