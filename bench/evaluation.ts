/** How often the default gate fails samplers that are right and wrong, and the speed of exact W2. */
import { evaluateSamples, type SamplesRequest } from "../src/evaluation/samples/evaluate.ts";
import { exactDistance } from "../src/evaluation/samples/pairwise.ts";
import { concatenate } from "../src/formats/concatenate.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { Random } from "../src/numeric/random.ts";
import { Tensor } from "../src/numeric/tensor.ts";
import { samples } from "../src/sampling/mod.ts";
import { fortyMeans, mixture } from "../src/sampling/targets/mixtures.ts";
import { figure, medianTimes, section } from "./measure.ts";

const COUNT = 10_000, DEVIATION = Math.log1p(Math.E), MEANS = fortyMeans();

function drawn(means: number[], deviation: number, seed: number) {
  return new Tensor([COUNT, 2], mixture(means, deviation, 1).draw!(COUNT, new Random(seed)));
}

export async function gate(): Promise<string> {
  using services = denoServices();
  const { sampling, comparisons: threads } = services;
  type Subject = (
    seed: number,
  ) => Promise<Pick<SamplesRequest, "samples" | "logWeights">> | { samples: Tensor };
  const subjects: Record<string, Subject> = {
    "Exact draws": (seed) => ({ samples: drawn(MEANS, DEVIATION, seed) }),
    "One mode dropped, each in turn": (seed) => ({
      samples: drawn(MEANS.toSpliced(2 * (seed % 40), 2), DEVIATION, seed),
    }),
    "Each mode's variance 20% too large": (seed) => ({
      samples: drawn(MEANS, DEVIATION * Math.sqrt(1.2), seed),
    }),
    "`gmm40-osds` in one step, weighted": async (seed) => {
      const { samples: points, logWeights } = await samples(sampling, {
        model: "gmm40-osds",
        steps: 1,
        count: COUNT,
        seed,
      });
      return { samples: points, logWeights };
    },
  };
  const failures = async (subject: Subject, seeds: number, truth: (seed: number) => object) => {
    let next = 0, failed = 0;
    await Promise.all(Array.from({ length: threads!.threads }, async () => {
      while (next < seeds) {
        const seed = next++, request = { ...await subject(seed), ...truth(seed), seed };
        if (!(await evaluateSamples(sampling, request, { threads })).passed) failed++;
      }
    }));
    return `${failed} of ${seeds}`;
  };
  const rows = [];
  for (const [name, subject] of Object.entries(subjects)) {
    rows.push([
      name,
      await failures(subject, 200, () => ({ target: "gmm40" })),
      await failures(subject, 40, (seed) => ({ reference: drawn(MEANS, DEVIATION, 1e6 + seed) })),
    ]);
  }
  return section(
    "The default gate",
    "Failures of `/v1/evaluate/samples` with its defaults, on 10,000 samples meant for `gmm40`. The last column has only 10,000 reference samples to go by, and no energy or modes.",
    [["Sampler", "Against the target", "Against samples"], ...rows],
  );
}

const POT = `
import sys, time, numpy as np, ot
x, y = np.frombuffer(sys.stdin.buffer.read()).reshape(2, 2000, -1)
times = []
for _ in range(5):
    began = time.perf_counter()
    value = ot.emd2([], [], ot.dist(x, y), numItermax=10**8) ** 0.5
    times.append(time.perf_counter() - began)
print(1000 * np.median(times), value)`;

export async function transport(): Promise<string> {
  using services = denoServices({ threads: 0 });
  const rows = [];
  for (const name of ["gmm25", "gmm40", "funnel10", "manywell32"]) {
    const { size, draw } = services.sampling.target(name), points = draw!(4000, new Random(1));
    const child = new Deno.Command("/usr/bin/python3", {
      args: ["-c", POT],
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    await new Blob([concatenate([new Uint8Array(points.buffer)])]).stream().pipeTo(child.stdin);
    const [peerTime, peerValue] = (await new Response(child.stdout).text()).split(" ").map(Number);
    const [first, second] = [0, 1].map((side) =>
      new Float64Array(4000).fill(1 / 2000, 2000 * side, 2000 * side + 2000)
    );
    let value = 0;
    const [time] = await medianTimes(
      5,
      () => value = exactDistance({ size, points })(first, second),
    );
    rows.push([
      name,
      figure(time),
      figure(peerTime),
      (time / peerTime).toFixed(2),
      Math.abs(value / peerValue - 1).toExponential(0),
    ]);
  }
  return section(
    "Exact W2",
    "One solve between two sets of 2,000 exact draws, with its cost matrix, on one core. The peer is POT's `emd2`. The route makes 22 solves, some smaller, to add the interval, the floor and the test.",
    [["Target", "ms", "POT", "Ratio", "Relative difference"], ...rows],
  );
}
