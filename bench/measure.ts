/** The median time of `runs` calls, in milliseconds, after one that is not counted. */
export async function medianTime(runs: number, work: () => unknown): Promise<number> {
  const times = [];
  for (let run = 0; run <= runs; run++) {
    const start = performance.now();
    await work();
    if (run > 0) times.push(performance.now() - start);
  }
  return median(times);
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function figure(value: number): string {
  return value >= 100 ? value.toFixed(0) : value.toPrecision(value >= 10 ? 3 : 2);
}

/** A part of the report, in Markdown. */
export function section(title: string, method: string, rows: (string | number)[][]): string {
  const [head, ...body] = rows.map((row) => `| ${row.join(" | ")} |`);
  return [`## ${title}`, "", method, "", head, `|${" --- |".repeat(rows[0].length)}`, ...body].join(
    "\n",
  );
}
