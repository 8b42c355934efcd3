import { TestSet } from "../src/choice/accuracy.ts";
import { type Design, STANDARD_DESIGNS, wideDesign } from "../src/choice/designs.ts";
import { planDraws } from "../src/choice/draws.ts";
import { EMULATORS, loadEmulator } from "../src/choice/emulator/model.ts";
import { ChoiceKernel, type Solver } from "../src/choice/kernel.ts";
import { kernelModule } from "../src/hosts/package_files.ts";
import { modelFolders } from "../src/hosts/model_folders.ts";
import { Random } from "../src/numeric/random.ts";
import { section } from "./measure.ts";

const STANDARD = Object.values(STANDARD_DESIGNS);

const SETS: [name: string, designs: Design[], K: number, cases: number][] = [
  ["standard", STANDARD, 3, 400],
  ["standard", STANDARD, 4, 400],
  ["standard", STANDARD, 5, 400],
  ["standard", STANDARD, 7, 400],
  ["standard", STANDARD, 10, 400],
  ["standard", STANDARD, 20, 100],
  ["standard", STANDARD, 50, 20],
  ["wide", [wideDesign], 10, 400],
];

export async function accuracy(): Promise<string> {
  const kernel = new ChoiceKernel(kernelModule("choice"));
  const { weights } = await loadEmulator(modelFolders(), EMULATORS.normal.shipped),
    draws = planDraws(4096, 0);
  const solvers: Solver[] = [{ method: "emulator", weights }, { method: "ep" }, {
    method: "ghk",
    draws,
  }, { method: "sortedGhk", draws }];
  const rows = SETS.map(([name, designs, K, cases]) => {
    const set = new TestSet(kernel, designs, K, cases, 65536, new Random(2026, K));
    return [
      name,
      K,
      cases,
      ...solvers.map((solver) => {
        const { error, coverage, overestimate } = set.measure(solver);
        return `${error.toExponential(1)} (${Math.floor(100 * coverage)}%, ${
          overestimate.toFixed(1)
        }x)`;
      }),
    ];
  });
  return section(
    "Accuracy",
    "The probabilities route, on fresh problems from the designs in `src/choice/designs.ts`. The " +
      "error is the root mean, over cases, of the sum over j of P(j) times the squared error in log " +
      "P(j). The truth is `exact` up to K = 4, and reordered GHK with 65,536 draws above. In " +
      "brackets: the share of errors under three times `errorEstimate`, and the median of estimate " +
      "over error. `auto` is `exact` up to K = 4 and `emulator` above; `ghk` has 4,096 draws.",
    [["Designs", "K", "Cases", "`emulator`", "`ep`", "`ghk`", "`ghk`, reordered"], ...rows],
  );
}
