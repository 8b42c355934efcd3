/** Counts and times requests, in Prometheus' text format. */

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];

/** Values by their labels, written as `{name="value"}`. */
export function metric(
  name: string,
  type: string,
  help: string,
  values: Iterable<[string, number]>,
): string {
  const lines = Array.from(values, ([labels, value]) => `probity_${name}${labels} ${value}\n`);
  return `# HELP probity_${name} ${help}\n# TYPE probity_${name} ${type}\n${lines.join("")}`;
}

interface Tally {
  statuses: Map<number, number>;
  buckets: number[];
  seconds: number;
}

export class Meter {
  readonly #routes = new Map<string, Tally>();

  /** `route` is one of a fixed few, and never a user's path. */
  count(route: string, status: number, seconds: number): void {
    let tally = this.#routes.get(route);
    if (!tally) {
      this.#routes.set(
        route,
        tally = { statuses: new Map(), buckets: [...SECONDS, 0].fill(0), seconds: 0 },
      );
    }
    tally.statuses.set(status, (tally.statuses.get(status) ?? 0) + 1);
    let bucket = 0;
    while (seconds > SECONDS[bucket]) bucket++;
    tally.buckets[bucket]++;
    tally.seconds += seconds;
  }

  text(): string {
    const counts: [string, number][] = [], times: [string, number][] = [];
    for (const [route, { statuses, buckets, seconds }] of this.#routes) {
      const label = `route="${route}"`;
      for (const [status, count] of statuses) counts.push([`{${label},status="${status}"}`, count]);
      let total = 0;
      buckets.forEach((count, k) =>
        times.push([`_bucket{${label},le="${SECONDS[k] ?? "+Inf"}"}`, total += count])
      );
      times.push([`_sum{${label}}`, seconds], [`_count{${label}}`, total]);
    }
    return metric(
      "requests_total",
      "counter",
      "Requests answered. The status 499 is a client that left.",
      counts,
    ) +
      metric(
        "request_seconds",
        "histogram",
        "From a request's arrival to the end of its reply.",
        times,
      );
  }
}
