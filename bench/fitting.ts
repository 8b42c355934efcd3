import type { Column, Table } from "../src/formats/table.ts";
import { Random } from "../src/numeric/random.ts";
import { figure, section } from "./measure.ts";
import { runPeer } from "./peer.ts";
import { startProbity } from "./server.ts";
import { simulate } from "./simulated_table.ts";

function toCsv({ columns, rows }: Table): string {
  const cell = (column: Column, row: number) =>
    column.kind === "text" ? column.levels[column.codes[row]] : column.values[row];
  const lines = Array.from(
    { length: rows },
    (_, row) => columns.map((column) => cell(column, row)).join(),
  );
  return [columns.map(({ name }) => name).join(), ...lines].join("\n");
}

export async function fitting(): Promise<string> {
  const rows = [];
  for (const seed of [1, 2, 3]) {
    const { table, spec, request } = simulate("dense", 10, 100_000, new Random(2026, seed)),
      csv = toCsv(table);
    const peer = await runPeer(request, 1);
    await using server = await startProbity();
    const start = performance.now(),
      fit = await server.fit(csv, spec),
      seconds = (performance.now() - start) / 1000;
    const evaluations = `${fit.evaluations}${fit.converged ? "" : ", not converged"}`,
      memory = await server.peakMegabytes();
    rows.push([
      seed,
      evaluations,
      figure(seconds),
      figure(peer.seconds),
      (seconds / peer.seconds).toFixed(2),
      figure(memory),
      figure(fit.recheck!.largestMove),
    ]);
  }
  return section(
    "A whole fit",
    "The dense design at K = 10 and n = 100,000: 46 parameters. Ours is one HTTP call to a new server " +
      "on all cores, from a CSV file to outer-product standard errors and the GHK recheck. The peer is " +
      "one evaluation of the same data's likelihood by `ghkvec`, on its one thread. The paper's " +
      "emulator took 165 s for this fit, on its own laptop. The last column is the recheck's largest " +
      "move, in standard errors.",
    [["Data set", "Evaluations", "Fit, s", "Peer, s", "Ratio", "Peak memory, MB", "Move"], ...rows],
  );
}
