/** The fits: a strict network for each candidate, and a relaxed one with every path. */
import { Random } from "../../numeric/random.ts";
import { DECISIVE } from "./breaking.ts";
import { type Fit, fit, type Model, type Problem, type Schedule } from "./fit.ts";
import { fittable } from "./paths.ts";
import type { DiscoveryPlan } from "./plan.ts";
import { loosened, narrowed, randomStart, widened } from "./starts.ts";

const STARTS = 3, POOR_NOISE = 0.15;
const SPROUT: Schedule = { steps: 5, held: 5, settled: 0 },
  TRIAL: Schedule = { steps: 25, held: 15, settled: 0.1 },
  STRICT: Schedule = { steps: 100, held: 0, settled: 0.1 },
  RELAXED: Schedule = { steps: 40, held: 0, settled: 0.5 },
  LINEAR: Schedule = { steps: 60, held: 1, settled: 1e-3 };

const bestOf = (fits: Fit[]) =>
  fits.reduce((best, own) => own.logEvidence > best.logEvidence ? own : best);

export async function search(
  problem: Problem,
  plan: DiscoveryPlan,
  begin: (stage: string) => void,
) {
  const { groups, implies } = plan,
    paths = fittable(plan.design, plan.paths).filter(({ count }) => count > 0);
  const linear = plan.design.layers.length === 1, random = new Random(plan.seed, 1);
  const pathsOf = (i: number) => paths.filter(({ candidate }) => candidate === i);
  const finish = (start: Model, schedule: Schedule) =>
    fit(problem, start, linear ? LINEAR : schedule);

  // Larger groups come first, since their fits are also fits of their subgroups.
  const larger = (i: number) => [...groups.keys()].filter((j) => j !== i && implies[j][i]);
  const strict: Fit[] = [];
  for (const i of [...groups.keys()].sort((a, b) => larger(a).length - larger(b).length)) {
    begin(`Fitting ${groups[i].name}`);
    const own = pathsOf(i), known = larger(i).filter((j) => strict[j]);
    const twin = known.find((j) => implies[i][j]);
    if (twin !== undefined) {
      strict[i] = strict[twin];
      continue;
    }
    const trials = [], fresh = () => randomStart(problem, own, random);
    while (!linear && trials.length < STARTS) trials.push(await fit(problem, fresh(), TRIAL));
    const fits = [await finish(linear ? fresh() : bestOf(trials), STRICT)];
    if (known.length > 0) {
      const inherited = bestOf(known.map((j) => strict[j]));
      fits.push(inherited, await finish(widened(problem, inherited, own), RELAXED));
    }
    strict[i] = bestOf(fits);
  }

  begin("Fitting every path");
  const leader = bestOf(strict), fits = [await finish(widened(problem, leader, paths), RELAXED)];
  // A strict fit that learned little has shrunk its units, and they do not grow back.
  if (!linear && fits[0].noise > POOR_NOISE) {
    const young = randomStart(problem, pathsOf(strict.indexOf(leader)), random);
    const start = loosened(await fit(problem, young, SPROUT), paths, leader.noise / 2);
    fits.push(await fit(problem, start, { ...RELAXED, held: 10 }));
  }
  const relaxed = bestOf(fits);

  // A looser fit may lead only because it found a better optimum, which a strict one can share.
  begin("Refitting");
  const best = bestOf([relaxed, leader]);
  for (const i of linear ? [] : groups.keys()) {
    if (best.logEvidence < strict[i].logEvidence + DECISIVE) continue;
    const again = await fit(problem, narrowed(problem, best, pathsOf(i)), { ...RELAXED, held: 3 });
    for (const j of groups.keys()) if (implies[i][j]) strict[j] = bestOf([strict[j], again]);
  }
  return { strict, relaxed };
}
