import type { SamplingModules } from "../../modules.ts";
import { centre, guarded, type Target } from "../target.ts";
import { fromPositions } from "./chart.ts";
import { kernelOf } from "./kernel.ts";
import { FREE, moleculeOf } from "./molecule.ts";

/** In standard deviations. Far beyond this, bonds collapse and the force field has holes with no floor. */
const FARTHEST = 100;

/** The user's coordinates are the atoms' positions in nm, and energies are in kT. */
export function openMolecule(
  modules: Pick<SamplingModules, "molecule">,
  stored: Parameters<typeof moleculeOf>[0],
): Target {
  const molecule = moleculeOf(stored), kernel = kernelOf(modules.molecule, molecule);
  const { atoms, temperature, solvent } = molecule.definition, { coordinates, factor } = molecule;
  const space = { size: 3 * atoms.length, particles: atoms.length };
  return {
    name: "molecule",
    description: `A molecule of ${atoms.length} atoms at ${temperature} K, in ${
      solvent === "none" ? "a vacuum" : `the ${solvent.toUpperCase()} solvent`
    }`,
    size: coordinates.length,
    spread: 1,
    names: atoms.flatMap((atom) => [..."xyz"].map((axis) => `${atom}.${axis}`)),
    start: Float64Array.from(molecule.start[0]),
    work: 150 * atoms.length + (solvent === "none" ? 8 : 30) * molecule.pairs.length,
    jumps: coordinates.flatMap(([kind], i) =>
      kind === FREE ? [{ coordinate: i, period: 2 * Math.PI / factor[i][i] }] : []
    ),
    evaluate(points) {
      const found = kernel("energy", points), size = coordinates.length;
      for (let at = 0; at < points.length; at++) {
        if (Math.abs(points[at]) > FARTHEST) found.energies[Math.floor(at / size)] = Infinity;
      }
      return guarded(found, size);
    },
    chart: {
      size: space.size,
      toUser: (points) => centre(space, kernel("positions", points).gradients),
      fromUser: (points) => fromPositions(molecule, points),
      evaluate: (points) => kernel("potential", points),
      logJacobians: (points) => kernel("logJacobian", points),
    },
  };
}
