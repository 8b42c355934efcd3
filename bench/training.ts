import { drawProblems, label, minibatchSize, toExamples } from "../src/choice/emulator/examples.ts";
import { initialParameters } from "../src/choice/emulator/network.ts";
import { emulatorObjective } from "../src/choice/emulator/train.ts";
import { ChoiceKernel } from "../src/choice/kernel.ts";
import { kernelModule } from "../src/hosts/deno/kernel_modules.ts";
import { startAdam } from "../src/learning/adam.ts";
import { startBackend } from "../src/learning/backend.ts";
import { installKernels } from "../src/learning/kernels.ts";
import { train } from "../src/learning/train.ts";
import { Random } from "../src/numeric/random.ts";
import { figure, medianTime, section } from "./measure.ts";

export async function training(): Promise<string> {
  const kernel = new ChoiceKernel(kernelModule("choice")), rows = [];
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
    const stock = await medianTime(100, () => steps.next());
    using _kernels = installKernels(kernelModule("tensor"));
    const own = await medianTime(300, () => steps.next());
    rows.push([K, minibatchSize(K), figure(stock), figure(own), figure(stock / own)]);
  }
  return section(
    "Training",
    "One update of the emulator (Sobolev loss, gradient and Adam) on one thread, at the minibatch " +
      "sizes that training uses. The peer is the same network in tfjs-wasm's own operations.",
    [["K", "Minibatch", "Stock, ms", "Ours, ms", "Times faster"], ...rows],
  );
}
