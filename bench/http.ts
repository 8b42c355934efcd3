import { logLikelihood } from "../src/choice/mod.ts";
import { jsonPieces } from "../src/formats/write_json.ts";
import { denoServices } from "../src/hosts/deno/services.ts";
import { asBinary, simulatedChoices } from "./data.ts";
import { figure, median, medianTimes, section, timeInTurns } from "./measure.ts";
import { type Server, startProbity, startScript } from "./server.ts";

export async function http(): Promise<string> {
  const request = simulatedChoices(100_000, 10),
    binary = asBinary(request),
    json = [...jsonPieces(request)].join("");
  using local = denoServices({ threads: 0 });
  await using one = await startProbity("--threads", "1");
  await using two = await startProbity("--threads", "2");
  const [computation, single, double, text] = await timeInTurns(
    15,
    () => logLikelihood(local.choice, request),
    () => one.post(binary),
    () => two.post(binary),
    () => one.post(json),
  );
  const fastest = (times: number[]) => Math.min(...times);
  const row = (name: string, times: number[], ratio: string, top: number[], bottom: number[]) => [
    name,
    figure(median(times)),
    ratio,
    ...[median, fastest].map((pick) => (pick(top) / pick(bottom)).toFixed(2)),
  ];
  return section(
    "HTTP and threads",
    "The log-likelihood and its gradient by `auto`, for 100,000 rows at K = 10, which takes " +
      `${figure(median(computation))} ms on one thread without HTTP. The client shares the ` +
      "server's cores, over loopback. Other load on the hardware slows two threads most, so the " +
      "ratio of the fastest of the 15 runs is given too.",
    [
      ["Call", "ms", "Ratio", "Of medians", "Of fastest runs"],
      row("Binary, one thread", single, "time over the computation's", single, computation),
      row("JSON, one thread", text, "time over the computation's", text, computation),
      row("Binary, two threads", double, "speed over one thread's", single, double),
    ],
  );
}

export async function scaling(): Promise<string> {
  const rows = [];
  for (const count of [10_000, 100_000, 500_000, 1_000_000]) {
    const body = asBinary(simulatedChoices(count, 10));
    await using server = await startProbity("--threads", "2");
    await server.post(body);
    const peak = await server.peakMegabytes(),
      [time] = await medianTimes(3, () => server.post(body));
    rows.push([
      count.toLocaleString("en-US"),
      figure(body.length / 2 ** 20),
      figure(time / count * 1e3),
      figure(peak),
    ]);
  }
  return section(
    "Growth with n",
    "The same binary call on two threads. Memory is a new server's peak resident size after one call.",
    [["Rows", "Body, MB", "µs a row", "Memory, MB"], ...rows],
  );
}

export async function startup(): Promise<string> {
  const body = [...jsonPieces(simulatedChoices(10, 10))].join("");
  const firstAnswer = async (start: () => Promise<Server>) => {
    const began = performance.now();
    await using server = await start();
    await server.post(body);
    return performance.now() - began;
  };
  const bare = [], own = [];
  for (let run = 0; run < 15; run++) {
    bare.push(await firstAnswer(() => startScript("bare_hono.ts")));
    own.push(await firstAnswer(() => startScript("../bin/task.ts", "serve", "--port", "0")));
  }
  return section(
    "Start-up",
    "From starting the process to its first answer, as the median of 15 runs. Ours includes the launcher, and is a " +
      "log-likelihood at K = 10, which loads the emulator; the bare app echoes the same body.",
    [
      ["Server", "ms", "Ratio"],
      ["Bare Hono", figure(median(bare)), 1],
      ["Probity", figure(median(own)), figure(median(own) / median(bare))],
    ],
  );
}
