import { inverseMetric } from "../../src/editing/facts/solvers/fastedit.ts";
import { DenseSolver, ThinSolver } from "../../src/editing/facts/solvers/solver.ts";
import { kernelModule } from "../../src/hosts/package_files.ts";
import { Algebra, Dense } from "../../src/numeric/algebra.ts";
import { Random } from "../../src/numeric/random.ts";
import { figure, medianTimes, section } from "../measure.ts";

const WIDTH = 4096, EDITS = 100, RANKS = [256, 1024], LAMBDA = 1000;

export async function editSolve(): Promise<string> {
  const algebra = new Algebra(kernelModule("algebra")), random = new Random(1), rows = [];
  const draw = (count: number) => new Dense(count, WIDTH, random.normals(count * WIDTH)),
    keys = draw(EDITS);
  for (const rank of RANKS) {
    const structure = {
      factors: draw(rank).map((x, i) => x / (1 + i)),
      rest: new Dense(1, WIDTH).map(() => 1),
    };
    const dense = new DenseSolver(
      algebra,
      algebra.outer(structure.factors, structure.factors).plusIdentity(1),
      LAMBDA,
    );
    const prepare = () =>
        new ThinSolver(algebra, inverseMetric(algebra, structure), { lambda: LAMBDA }),
      thin = prepare();
    const found: Dense[] = [];
    const [slow, fast, once] = await medianTimes(
      3,
      () => found[0] = dense.solve(keys),
      () => found[1] = thin.solve(keys),
      prepare,
    );
    rows.push([
      rank,
      figure(slow / fast),
      figure(slow / (fast + once)),
      (found[1].plus(found[0], -1).norm() / found[0].norm()).toExponential(0),
    ]);
  }
  return section(
    "FastEdit's solve",
    `One layer's solve for ${EDITS} keys of width ${WIDTH}, as times faster than dense MEMIT's on the same float64 kernels. ` +
      "MEMIT-F factors its Woodbury system once for each layer, before the first batch. 1,024 is the highest rank that we use.",
    [["Rank", "Each batch", "With that factoring", "Relative difference"], ...rows],
  );
}
