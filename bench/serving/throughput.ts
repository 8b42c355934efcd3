/** Small requests a second, by wrk on loopback. */
import { jsonPieces } from "../../src/formats/write_json.ts";
import { simulatedChoices } from "../data.ts";
import { figure, median, section } from "../measure.ts";
import { Scratch } from "../scratch.ts";
import { type Server, startProbity, startScript } from "../server.ts";

const ROUNDS = 21, SECONDS = 1, WARM = 4;
const BODIES = {
  "The README's":
    '{"utilities":[[0.5,0,-0.3],[0.1,0.8,0]],"covariance":[[1,0.5,0],[0.5,1,0],[0,0,1]],"chosen":[0,1]}',
  "10 rows at K = 4": [...jsonPieces(simulatedChoices(10, 4))].join(""),
};

async function hammer(scratch: Scratch, { url }: Server, body: string, seconds = SECONDS) {
  const script = scratch.write("post.lua", `wrk.method = "POST"\nwrk.body = [==[${body}]==]\n`);
  const args = [
    "-t1",
    "-c32",
    `-d${seconds}s`,
    "--latency",
    "-s",
    script,
    `${url}/v1/choice/log-likelihood`,
  ];
  const text = new TextDecoder().decode(
    (await new Deno.Command("wrk", { args, cwd: scratch.path }).output()).stdout,
  );
  const failures =
    text.match(/(?<=Non-2xx or 3xx responses: |connect |read |write |timeout )\d+/g) ?? [];
  return {
    rate: Number(/Requests\/sec:\s*(\S+)/.exec(text)![1]),
    slow: /99%\s*(\S+)/.exec(text)![1],
    failed: failures.reduce((sum, count) => sum + Number(count), 0),
  };
}

export async function throughput(): Promise<string> {
  using scratch = new Scratch();
  await using bare = await startScript("bare_hono.ts"),
    own = await startProbity("--data", scratch.path);
  const rows = [];
  for (const [name, body] of Object.entries(BODIES)) {
    const runs = [];
    for (let round = -WARM; round < ROUNDS; round++) {
      runs.push([await hammer(scratch, bare, body), await hammer(scratch, own, body)]);
    }
    const warm = runs.slice(WARM),
      [echo, rate] = [0, 1].map((k) => median(warm.map((pair) => pair[k].rate)));
    rows.push([
      name,
      figure(echo),
      figure(rate),
      median(warm.map(([a, b]) => b.rate / a.rate)).toFixed(2),
      warm[0][1].slow,
      warm.reduce((sum, [, b]) => sum + b.failed, 0),
    ]);
  }

  const [header, ...lines] = Deno.readTextFileSync(
    new URL("../../docs/examples/commute.csv", import.meta.url),
  ).trim().split("\n");
  const table = [header, ...Array(1500).fill(lines).flat()].join("\n"),
    gone = new AbortController();
  const job = JSON.stringify({ kind: "train-sampler", target: "gmm40", minutes: 5 });
  await (await fetch(`${own.url}/v1/jobs`, { method: "POST", body: job })).text();
  const fitting = (async () => {
    while (!gone.signal.aborted) await own.fit(table, { formula: "mode ~ cost + time | income" });
  })();
  const { rate, slow, failed } = await hammer(scratch, own, BODIES["The README's"], 15);
  gone.abort();
  await fitting;
  rows.push([
    "The README's, beside a training job and a fit of 900,000 cases",
    "",
    figure(rate),
    "",
    slow,
    failed,
  ]);
  return section(
    "Small requests",
    `Log-likelihoods a second from wrk, on 32 connections, with the log and metrics on. The peer is a bare Hono app on Deno.serve that echoes the same JSON. They take ${ROUNDS} turns.`,
    [["Body", "Echo", "Probity", "Ratio", "99% within", "Failed"], ...rows],
  );
}
