/** Splitting examples by run, and judging a network on those that it never saw. */
import { type Metric, metric } from "../../../evaluation/metric.ts";
import { mean } from "../../../numeric/numbers.ts";
import type { Random } from "../../../numeric/random.ts";
import type { Head } from "../heads.ts";
import type { Runner } from "../runner.ts";
import type { Labelled } from "./train.ts";

/** Kendall's tau compares every pair, among at most this many. */
const MOST_RANKED = 5000;

/** The places of each run's examples. One with no run is alone. */
function runsOf(items: { run?: string }[]): number[][] {
  return [...Map.groupBy(items.keys(), (i) => items[i].run ?? i).values()];
}

/** The rest, and about `count` examples in whole runs. */
export function setAside<Item extends { run?: string }>(
  items: Item[],
  count: number,
  random: Random,
): [rest: Item[], aside: Item[]] {
  const runs = runsOf(items), rest: Item[] = [], aside: Item[] = [];
  for (const k of random.shuffle(Int32Array.from(runs.keys()))) {
    const side = aside.length < count ? aside : rest;
    for (const i of runs[k]) side.push(items[i]);
  }
  return [rest, aside];
}

/** Its standard error allows for examples that share a run. */
function meanByRun(
  terms: Float64Array,
  items: Labelled<unknown>[],
  kind: Parameters<typeof metric>[2],
  errorFactor = 1,
): Metric {
  const value = mean(terms), runs = runsOf(items.slice(0, terms.length));
  const squares = runs.reduce(
    (sum, run) => sum + run.reduce((own, i) => own + terms[i] - value, 0) ** 2,
    0,
  );
  return metric(
    value,
    errorFactor * Math.sqrt(squares * runs.length / Math.max(1, runs.length - 1)) / terms.length,
    kind,
  );
}

/** Each item's share of tau-b. Their mean is tau, and by Hoeffding its error is twice that of a mean. */
export function concordances(a: ArrayLike<number>, b: ArrayLike<number>): Float64Array {
  const shares = new Float64Array(Math.min(a.length, MOST_RANKED));
  let untiedA = 0, untiedB = 0;
  for (let i = 0; i < shares.length; i++) {
    for (let j = 0; j < shares.length; j++) {
      const x = Math.sign(a[i] - a[j]), y = Math.sign(b[i] - b[j]);
      shares[i] += x * y;
      untiedA += x * x;
      untiedB += y * y;
    }
  }
  return shares.map((share) => share && share * shares.length / Math.sqrt(untiedA * untiedB));
}

/** The first metric is the one that the scorer is for. */
export function heldOutMetrics(
  runner: Runner<unknown>,
  head: Head,
  items: Labelled<unknown>[],
): Record<string, Metric> {
  const [outputs] = runner.collect(items.map(({ example }) => example)),
    { kind, width } = head,
    decoded = head.decode(outputs);
  const each = (term: (found: Float64Array, target: ArrayLike<number>) => number) =>
    Float64Array.from(
      items,
      ({ target }, i) => term(decoded.subarray(i * width, (i + 1) * width), target),
    );
  if (kind === "class") {
    return {
      accuracy: meanByRun(
        each((shares, target) => +(shares.indexOf(Math.max(...shares)) === target[0])),
        items,
        { better: "higher", range: [0, 1] },
      ),
      logLoss: meanByRun(
        each((shares, target) => -Math.log(shares[target[0]] + 1e-300)),
        items,
        {},
      ),
    };
  }
  const meanSquaredError = meanByRun(
    each((found, target) => mean(found.map((x, j) => (x - target[j]) ** 2))),
    items,
    {},
  );
  if (kind === "rank") {
    const shares = concordances(outputs, items.map(({ target }) => target[0]));
    return {
      kendallTau: meanByRun(shares, items, { better: "higher", range: [-1, 1] }, 2),
      meanSquaredError,
    };
  }
  const centre = new Float64Array(width).map((_, j) => mean(items.map(({ target }) => target[j])));
  const variance = mean(each((_, target) => mean(centre.map((x, j) => (x - target[j]) ** 2)))) || 1;
  return {
    meanSquaredError,
    unexplainedShare: metric(
      meanSquaredError.value / variance,
      meanSquaredError.standardError / variance,
    ),
  };
}
