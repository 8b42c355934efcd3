/** Minimizes a function of many single-precision variables, by L-BFGS (Nocedal 1980) with backtracking. */

const MEMORY = 16, MOST_HALVINGS = 12, SUFFICIENT_FALL = 1e-4;

type Objective = (point: Float32Array) => Promise<{ value: number; gradient: Float32Array }>;

/** Ten times as fast as the `dot` that sees every type of array. */
function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function addScaled(sum: Float32Array, factor: number, x: Float32Array): Float32Array {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * x[i];
  return sum;
}

/** Yields the value after each step, whose point was the last one evaluated. It ends when no step helps. */
export async function* lbfgs(objective: Objective, start: Float32Array): AsyncGenerator<number> {
  const pairs: { step: Float32Array; change: Float32Array; bend: number }[] = [];
  let point = start, here = await objective(point), scale = 1e-3;
  while (true) {
    const direction = here.gradient.slice();
    const shares = pairs.map(({ step, change, bend }) => {
      const share = dot(step, direction) / bend;
      addScaled(direction, -share, change);
      return share;
    });
    for (let i = 0; i < direction.length; i++) direction[i] *= scale;
    for (const [k, { step, change, bend }] of [...pairs.entries()].reverse()) {
      addScaled(direction, shares[k] - dot(change, direction) / bend, step);
    }

    const slope = dot(here.gradient, direction);
    let halvings = 0, trial: Float32Array, there: typeof here;
    do there = await objective(
      trial = addScaled(point.slice(), -(2 ** -halvings), direction),
    ); while (
      !(there.value < here.value - SUFFICIENT_FALL * slope * 2 ** -halvings) &&
      ++halvings < MOST_HALVINGS
    );
    if (halvings === MOST_HALVINGS) {
      if (pairs.splice(0).length === 0) return;
      continue;
    }
    const step = addScaled(trial.slice(), -1, point),
      change = addScaled(there.gradient.slice(), -1, here.gradient),
      bend = dot(step, change);
    if (bend > 0) {
      pairs.unshift({ step, change, bend });
      pairs.splice(MEMORY);
      scale = bend / dot(change, change);
    }
    [point, here] = [trial, there];
    yield here.value;
  }
}
