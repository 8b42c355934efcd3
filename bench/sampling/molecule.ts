/** Alanine dipeptide, learned from its force field alone, against a trajectory that training never saw. */
import { samplingModules } from "../../src/hosts/package_files.ts";
import { storedTargetOf } from "../../src/sampling/model.ts";
import { readSafetensors } from "../../src/formats/safetensors.ts";
import { section } from "../measure.ts";
import { type Draws, moleculeMetrics } from "./molecule_metrics.ts";
import { dataArray, dataPath, essCell, logZCell, trained } from "./trained.ts";

const COUNT = 50_000, PLOT = new URL("../../docs/images/ramachandran.svg", import.meta.url);
const METHODS = { SBG: ["--method", "sbg"], FALCON: ["--method", "falcon", "--minutes", "12"] };

export async function molecule(): Promise<string> {
  const files = ["prmtop", "crd"].map((kind) => dataPath(`aldp/alanine-dipeptide.${kind}`));
  const rows = [], sets: Record<string, Draws> = {};
  let metrics;
  for (const [name, flags] of Object.entries(METHODS)) {
    const { card, draw } = await trained(
      `alanine-${flags[1]}`,
      "--prmtop",
      files[0],
      "--coordinates",
      files[1],
      ...flags,
    );
    const reply = await draw(COUNT), { tensors } = readSafetensors(reply.sampler.stored.weights);
    metrics ??= moleculeMetrics(
      samplingModules(),
      storedTargetOf(card.definition!, tensors),
      dataArray("aldp/aldp_10k.npy"),
    );
    sets[name] = { points: reply.samples.data, logWeights: reply.logWeights.data };
    const { energyW2, torusW2 } = metrics.distances(sets[name]);
    rows.push([
      name,
      card.training.seconds,
      reply.steps,
      essCell(reply),
      logZCell(reply),
      energyW2.toFixed(3),
      torusW2.toFixed(3),
    ]);
  }
  Deno.writeTextFileSync(PLOT, metrics!.ramachandran(sets));
  const { energyW2, torusW2 } = metrics!.floor();
  return section(
    "Alanine dipeptide",
    `${COUNT} weighted draws against 10,000 frames of molecular dynamics, with [a Ramachandran plot](../docs/molecules.md#alanine-dipeptide). ` +
      "Energies are in kT. The frames' mean energy is 0.8 above that of 300 K, which sets a floor under the energy W2. " +
      "The papers train on a trajectory in Cartesian coordinates, which is the harder problem, and measure against another one.",
    [
      ["Method", "Seconds", "Steps", "ESS fraction", "log Z", "Energy W2", "Torus W2"],
      ...rows,
      ["The frames' two halves", "", "", "", "", energyW2.toFixed(3), torusW2.toFixed(3)],
      ["FALCON's paper", "", "", 0.067, "", 0.225, 0.402],
      ["SBG in that paper", "", "", 0.03, "", 0.873, 0.439],
    ],
  );
}
