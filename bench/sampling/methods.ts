/** Each method with the same time, and each source of replay with the same updates. */
import type { SampleReply } from "../../src/sampling/mod.ts";
import { REPLAYS } from "../../src/sampling/training/settings.ts";
import { section } from "../measure.ts";
import { MODES, modeShares } from "./modes.ts";
import { essCell, trained } from "./trained.ts";

const COUNT = 50_000;

type Drawn = Awaited<ReturnType<Awaited<ReturnType<typeof trained>>["draw"]>>;

const logZError = ({ diagnostics, sampler }: Drawn) =>
  (diagnostics.logZ - sampler.target.logZ!).toFixed(3);

/** Those with at least half of their true mass. */
function modesKept({ target, samples, logWeights, diagnostics }: SampleReply): string {
  const modes = MODES[target]!,
    shares = modeShares(modes, samples.data, logWeights.data, diagnostics.logZ);
  return `${shares.filter((share, k) => share > modes.masses[k] / 2).length} of ${shares.length}`;
}

export async function replays(): Promise<string> {
  const rows = [];
  for (const [target, ...shape] of [["gmm40"], ["manywell32", "--width", "32", "--steps", "24"]]) {
    for (const replay of REPLAYS) {
      const { card, draw } = await trained(
        `${target}-tb-${replay}`,
        "--target",
        target,
        "--method",
        "tb",
        ...shape,
        "--updates",
        3000,
        "--replay",
        replay,
        ...replay === "none" ? ["--exploration", 0] : [],
      );
      const reply = await draw(COUNT);
      rows.push([
        target,
        replay,
        card.training.seconds,
        essCell(reply),
        logZError(reply),
        modesKept(reply),
      ]);
    }
  }
  return section(
    "Replay",
    `Trajectory balance for 3,000 updates, and then ${COUNT} draws. With no replay there is no exploration either. ` +
      "A mode is kept if it has half of its mass. Those of manywell32 are the sign patterns of each four wells.",
    [["Target", "Replay", "Seconds", "ESS fraction", "log Z error", "Modes kept"], ...rows],
  );
}

const CONTESTS = {
  gmm40: ["osds", "falcon", "sbg", "tb", "vargrad", "vgs"],
  manywell32: ["falcon", "sbg", "tb"],
  dw4: ["falcon", "sbg", "vgs", "hollowflow"],
};

export async function samplerMethods(): Promise<string> {
  const rows = [];
  for (const [target, methods] of Object.entries(CONTESTS)) {
    for (const method of methods) {
      const { draw } = await trained(
        `${target}-${method}-brief`,
        "--target",
        target,
        "--method",
        method,
        "--minutes",
        1,
      );
      const reply = await draw(COUNT / 5), rate = reply.diagnostics.ess / reply.seconds;
      rows.push([
        target,
        method,
        reply.steps,
        essCell(reply),
        logZError(reply),
        Number(rate.toPrecision(2)),
      ]);
    }
  }
  return section(
    "One minute of training",
    `Every setting but the time is the default. Then ${
      COUNT / 5
    } draws on one core, with the time to open the model.`,
    [
      ["Target", "Method", "Steps", "ESS fraction", "log Z error", "Effective draws a second"],
      ...rows,
    ],
  );
}
