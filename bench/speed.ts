import { type LikelihoodRequest, logLikelihood } from "../src/choice/mod.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { simulatedChoices } from "./data.ts";
import { figure, medianTimes, section } from "./measure.ts";
import { runPeer } from "./peer.ts";

const ROWS = 5000;

export async function speed(): Promise<string> {
  using services = denoServices({ threads: 0 });
  const rows = [];
  for (const K of [3, 5, 10]) {
    const request = simulatedChoices(ROWS, K);
    const compute = (options: Partial<LikelihoodRequest>) =>
      logLikelihood(services.choice, { ...request, ...options });
    const truth = await compute(
      K > 4 ? { method: "ghk", draws: 32768, reorder: true, gradient: false } : {},
    );
    const error = (logs: ArrayLike<number>) =>
      Math.sqrt(
        [...truth.contributions.data].reduce((sum, x, i) => sum + (x - logs[i]) ** 2, 0) / ROWS,
      );
    const peer = await runPeer(request, 3);
    rows.push([
      K,
      "bayesm `ghkvec`, 250 draws",
      figure(peer.seconds / ROWS * 1e6),
      1,
      error(peer.logs).toExponential(1),
    ]);
    const variants = (["auto", "ep", "emulator", "ghk"] as const).map((method) => ({
      method,
      draws: method === "ghk" ? 250 : undefined,
    }));
    const times = await medianTimes(25, ...variants.map((options) => () => compute(options)));
    for (const [i, options] of variants.entries()) {
      const own = error((await compute(options)).contributions.data);
      const name = `\`${options.method}\`${options.draws ? ", 250 draws" : ""}`;
      rows.push([
        K,
        name,
        figure(times[i] / ROWS * 1e3),
        figure(peer.seconds * 1e3 / times[i]),
        own ? own.toExponential(1) : "exact",
      ]);
    }
  }
  return section(
    "Speed",
    `One thread, ${ROWS} rows of the dense design. The peer gives the value only, from Halton ` +
      "draws. Ours is the whole log-likelihood call: input checks, value, error estimate and both " +
      "gradients. The error is the root mean square over the rows' log probabilities, against " +
      "`exact` or reordered GHK with 32,768 draws.",
    [["K", "Method", "µs a row", "Times faster", "Error"], ...rows],
  );
}
