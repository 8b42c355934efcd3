/** How a molecule's weighted draws compare with a trajectory, by the measures of FALCON's Appendix E. */
import { lineDistance } from "../../src/evaluation/samples/line.ts";
import { exactDistance } from "../../src/evaluation/samples/pairwise.ts";
import { largest } from "../../src/numeric/numbers.ts";
import { Random } from "../../src/numeric/random.ts";
import { pickRows } from "../../src/numeric/tensor.ts";
import type { SamplingModules } from "../../src/sampling/modules.ts";
import {
  backboneAngles,
  inNanometres,
  moleculeOf,
  openMolecule,
} from "../../src/sampling/targets/molecule/mod.ts";
import { systematicResample } from "../../src/sampling/weights/resample.ts";

/** Positions, in nm or Ångströms. */
export interface Draws {
  points: Float64Array;
  logWeights?: Float64Array;
}

interface Features {
  /** In kT. */
  energies: Float64Array;
  angles: Float64Array;
  /** They sum to one. */
  weights: Float64Array;
}

const BINS = 48, CELL = 5, SIDE = BINS * CELL, MARGIN = 44, SHADES = 8;

function joined(a: Float64Array, b: Float64Array): Float64Array {
  return Float64Array.from([...a, ...b]);
}

/** The two sets' weights, each with zeros on the other's rows. */
function weightings(a: Float64Array, b: Float64Array): [Float64Array, Float64Array] {
  return [joined(a, b.map(() => 0)), joined(a.map(() => 0), b)];
}

function energyW2(a: Features, b: Features): number {
  return lineDistance(joined(a.energies, b.energies), 2)(...weightings(a.weights, b.weights));
}

function torusW2(a: Features, b: Features, most: number, random: Random): number {
  const size = a.angles.length / a.weights.length;
  const [first, second] = [a, b].map(({ angles, weights }) => {
    if (weights.length <= most) return { angles, weights };
    const picks = systematicResample(weights.map(Math.log), most, random);
    return {
      angles: pickRows(angles, size, picks),
      weights: new Float64Array(most).fill(1 / most),
    };
  });
  const distance = exactDistance(
    { size, points: joined(first.angles, second.angles) },
    2 * Math.PI,
  );
  return distance(...weightings(first.weights, second.weights));
}

/** The first residue's density, darker for each kT lower in free energy. */
function panel(title: string, { angles, weights }: Features, left: number): string {
  const masses = new Float64Array(BINS * BINS), size = angles.length / weights.length;
  const bin = (angle: number) => Math.floor((angle / (2 * Math.PI) + 0.5) * BINS) % BINS;
  weights.forEach((weight, row) => {
    masses[BINS * bin(-angles[row * size + 1]) + bin(angles[row * size])] += weight;
  });
  const paths = Array.from({ length: SHADES }, () => "");
  masses.forEach((mass, at) => {
    const shade = Math.max(0, Math.floor(Math.log(0.05 / mass)));
    if (shade < SHADES) paths[shade] += `M${at % BINS} ${Math.floor(at / BINS)}.5h1`;
  });
  const cells = paths.map((d, k) => `<path stroke="hsl(215 70% ${14 + 10.5 * k}%)" d="${d}"/>`);
  const ticks = [-180, 0, 180].map((degrees, k) =>
    `<text x="${k * SIDE / 2}" y="${SIDE + 14}">${degrees}</text>` +
    `<text x="-16" y="${SIDE + 4 - k * SIDE / 2}">${degrees}</text>`
  );
  return `<g transform="translate(${left} 24)">
<g transform="scale(${CELL})" shape-rendering="crispEdges">${cells.join("\n")}</g>
<rect width="${SIDE}" height="${SIDE}" fill="none" stroke="#555"/>${ticks.join("")}
<text x="${SIDE / 2}" y="-8">${title}</text><text x="${SIDE / 2}" y="${SIDE + 30}">φ</text>
<text x="-34" y="${SIDE / 2 + 4}">ψ</text></g>`;
}

export function moleculeMetrics(
  modules: Pick<SamplingModules, "molecule">,
  stored: Parameters<typeof moleculeOf>[0],
  reference: Float64Array,
  /** The most points of a set in the torus W2. A larger set is resampled. */
  most = 5000,
) {
  const molecule = moleculeOf(stored), chart = openMolecule(modules, stored).chart!;
  const featuresOf = ({ points, logWeights }: Draws): Features => {
    const logs = logWeights ?? new Float64Array(points.length / chart.size), top = largest(logs);
    const rows = Int32Array.from(logs.keys()).filter((row) => Math.exp(logs[row] - top) > 0);
    const x = pickRows(points, chart.size, rows);
    for (let at = 0; at < x.length; at += chart.size) {
      x.set(inNanometres(molecule.bonds, x.subarray(at, at + chart.size)), at);
    }
    const raw = Float64Array.from(rows, (row) => Math.exp(logs[row] - top));
    const total = raw.reduce((a, b) => a + b), weights = raw.map((weight) => weight / total);
    return {
      energies: chart.evaluate(x).energies,
      angles: backboneAngles(molecule, x).angles,
      weights,
    };
  };
  const distances = (a: Features, b: Features) => ({
    energyW2: energyW2(a, b),
    torusW2: torusW2(a, b, most, new Random(1)),
  });
  const truth = featuresOf({ points: reference }),
    middle = (truth.weights.length >> 1) * chart.size;
  return {
    /** Between the earlier and the later half of the reference. */
    floor: () =>
      distances(
        featuresOf({ points: reference.subarray(0, middle) }),
        featuresOf({ points: reference.subarray(middle) }),
      ),
    distances: (draws: Draws) => distances(featuresOf(draws), truth),
    /** An SVG, with a panel for each set of draws and then one for the reference. */
    ramachandran(sets: Record<string, Draws>): string {
      const panels = [...Object.entries(sets), ["Reference", { points: reference }] as const].map(
        ([title, draws], k) => panel(title, featuresOf(draws), MARGIN + k * (SIDE + MARGIN + 16)),
      );
      const size = `width="${panels.length * (SIDE + MARGIN + 16)}" height="${SIDE + 62}"`;
      return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" text-anchor="middle">
<rect ${size} fill="#fff"/>\n${panels.join("\n")}\n</svg>\n`;
    },
  };
}
