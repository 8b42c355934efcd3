/** Prints the benchmarks as Markdown: all of them, or those named as arguments. */
import { cpus } from "node:os";
import { accuracy } from "./accuracy.ts";
import { devices } from "./devices.ts";
import { counterfact } from "./editing/counterfact.ts";
import { demonstrations } from "./editing/demonstrations.ts";
import { editSolve } from "./editing/solve.ts";
import { gate, transport } from "./evaluation.ts";
import { families } from "./families.ts";
import { fitting } from "./fitting.ts";
import { http, scaling, startup } from "./http.ts";
import { samplerCost } from "./sampling/cost.ts";
import { replays, samplerMethods } from "./sampling/methods.ts";
import { molecule } from "./sampling/molecule.ts";
import { cluster, divergences, particles } from "./sampling/particles.ts";
import { posteriors } from "./sampling/posteriors.ts";
import { samplers } from "./sampling/quality.ts";
import { soak } from "./serving/soak.ts";
import { throughput } from "./serving/throughput.ts";
import { simulation } from "./simulation.ts";
import { speed } from "./speed.ts";
import { discovery } from "./symmetry/discovery.ts";
import { checkpointFits, imageFits, tensorFits } from "./symmetry/fits.ts";

const BENCHMARKS = new Map(Object.entries({
  speed,
  accuracy,
  families,
  fitting,
  simulation,
  http,
  scaling,
  startup,
  throughput,
  soak,
  edge: async () => (await import("./serving/edge.ts")).edge(),
  samplers,
  samplerCost,
  posteriors,
  samplerMethods,
  replays,
  particles,
  cluster,
  divergences,
  molecule,
  gate,
  transport,
  tensorFits,
  checkpointFits,
  imageFits,
  scoringSpeed: async () => (await import("./symmetry/speed.ts")).scoringSpeed(),
  discovery,
  counterfact,
  demonstrations,
  editSolve,
  devices,
  training: async () => (await import("./training.ts")).training(),
}));

const names = Deno.args.length > 0 ? Deno.args : [...BENCHMARKS.keys()];
if (!names.every((name) => BENCHMARKS.has(name))) {
  console.error(`The benchmarks are: ${[...BENCHMARKS.keys()].join(", ")}.`);
  Deno.exit(2);
}
console.log(
  `# Benchmarks\n\nThe output of \`deno task bench\`, on ${cpus().length} cores of ${
    cpus()[0].model
  } with ` +
    `Deno ${Deno.version.deno}. Times are medians. The machine is virtual and shared: times vary by up to half between runs, and ratios by about a tenth. Trainings ran two at a time. \`deno task bench speed http\` runs only the parts named.`,
);
for (const name of names) console.log(`\n${await BENCHMARKS.get(name)!()}`);
