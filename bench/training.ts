import { drawProblems, label, minibatchSize, toExamples } from "../src/choice/emulator/examples.ts";
import { initialParameters } from "../src/choice/emulator/network.ts";
import { emulatorObjective } from "../src/choice/emulator/train.ts";
import { ChoiceKernel } from "../src/choice/kernel.ts";
import { kernelModule } from "../src/hosts/package_files.ts";
import { startAdam } from "../src/learning/adam.ts";
import { startBackend } from "../src/learning/backend.ts";
import { installKernels } from "../src/learning/kernels.ts";
import { train } from "../src/learning/train.ts";
import { Random } from "../src/numeric/random.ts";
import { figure, medianTimes, section } from "./measure.ts";

const STEPS = 20;

export async function training(): Promise<string> {
  const kernel = new ChoiceKernel(kernelModule("choice")),
    module = kernelModule("tensor"),
    rows = [];
  await startBackend();
  for (const K of [5, 10, 20]) {
    const random = new Random(2026, K),
      problems = drawProblems(kernel, K, minibatchSize(K), random);
    const objective = emulatorObjective(
      [toExamples(kernel, problems, label(kernel, problems, 0))],
      0,
    );
    const steps = train(objective, startAdam(initialParameters(random)), {
      steps: 1000,
      peakRate: 1e-3,
    });
    const run = () => Array.from({ length: STEPS }, () => steps.next());
    const times = await medianTimes(9, run, () => {
      using _kernels = installKernels(module);
      run();
    });
    const [stock, own] = times.map((time) => time / STEPS);
    rows.push([K, minibatchSize(K), figure(stock), figure(own), figure(stock / own)]);
  }
  return section(
    "Training",
    "One update of the emulator (Sobolev loss, gradient and Adam) on one thread, at the minibatch " +
      "sizes that training uses. The peer is the same network in tfjs-wasm's own operations.",
    [["K", "Minibatch", "Stock, ms", "Ours, ms", "Times faster"], ...rows],
  );
}
