/** The Workers bundle's size, and how long a new isolate takes to answer. */
import { jsonPieces } from "../../src/formats/write_json.ts";
import { packagePath } from "../../src/hosts/package_files.ts";
import { simulatedChoices } from "../data.ts";
import { figure, median, section } from "../measure.ts";
import { Scratch } from "../scratch.ts";
import { miniflareOf } from "./miniflare.ts";

const RUNS = 7, body = [...jsonPieces(simulatedChoices(10, 10))].join("");

async function coldStart(folder: string): Promise<number> {
  const times = [];
  for (let run = 0; run < RUNS; run++) {
    const began = performance.now(), worker = miniflareOf(folder);
    const reply = await fetch(new URL("/v1/choice/log-likelihood", await worker.ready), {
        method: "POST",
        body,
      }),
      text = await reply.text();
    times.push(performance.now() - began);
    await worker.dispose();
    if (!reply.ok) throw new Error(text);
  }
  return median(times);
}

export async function edge(): Promise<string> {
  using scratch = new Scratch();
  const rows = [];
  for (
    const [name, ...flags] of [["Every shipped model"], [
      "`--only gmm40-osds`",
      "--only",
      "gmm40-osds",
    ]]
  ) {
    const args = ["task", "edge", "--out", scratch.path, ...flags];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args, cwd: packagePath("") })
      .output();
    rows.push([
      name,
      ...new TextDecoder().decode(stdout).match(/[\d.]+(?= MiB)/g)!,
      figure(await coldStart(scratch.path)),
    ]);
  }
  Deno.removeSync(`${scratch.path}/modules`, { recursive: true });
  Deno.mkdirSync(`${scratch.path}/modules`);
  scratch.write("entry.js", "export default { fetch: (request) => new Response(request.body) };");
  return section(
    "Edge",
    `From starting Miniflare to its first log-likelihood at K = 10, as the median of ${RUNS} runs. The echo shows how much of that is Miniflare's own.`,
    [["Bundle", "MiB", "Gzipped", "Cold start, ms"], ...rows, [
      "An echo",
      "",
      "",
      figure(await coldStart(scratch.path)),
    ]],
  );
}
