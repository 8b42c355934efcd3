/**
 * Each piece of work's times, in milliseconds, after one call that is not counted. They take turns,
 * so that a slow spell of the machine falls on all alike.
 */
export async function timeInTurns(
  rounds: number,
  ...works: (() => unknown)[]
): Promise<number[][]> {
  const times = works.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [i, work] of works.entries()) {
      const start = performance.now();
      await work();
      if (round > 0) times[i].push(performance.now() - start);
    }
  }
  return times;
}

export async function medianTimes(rounds: number, ...works: (() => unknown)[]): Promise<number[]> {
  return (await timeInTurns(rounds, ...works)).map(median);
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
