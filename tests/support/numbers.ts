import assert from "node:assert/strict";

const flatten = (x) => ArrayBuffer.isView(x) ? [...x] : [x].flat(Infinity);

/** Compares numbers or nested arrays, relative to the larger of one and the expected size. */
export function assertClose(actual, expected, tolerance, label = "") {
  const [got, wanted] = [flatten(actual), flatten(expected)];
  assert.equal(got.length, wanted.length, `${label} lengths differ`);
  got.forEach((value, i) =>
    assert.ok(
      value === wanted[i] ||
        (value !== null &&
          Math.abs(value - wanted[i]) <= tolerance * Math.max(1, Math.abs(wanted[i]))),
      `${label} entry ${i} is ${value}, not ${wanted[i]} within ${tolerance}`,
    )
  );
}

/** JSON turns NaN and the infinities into null, which this refuses too. */
export function assertFinite(values, label = "") {
  assert.ok(flatten(values).every(Number.isFinite), `${label} is not all finite`);
}

export const sum = (values) => flatten(values).reduce((a, b) => a + b, 0);
export const dot = (a, b) => {
  const right = flatten(b);
  return sum(flatten(a).map((x, i) => x * right[i]));
};
export const rootMeanSquare = (values) => Math.sqrt(dot(values, values) / flatten(values).length);
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const range = (n) => [...Array(n).keys()];
export const matrix = (n, entry) => range(n).map((i) => range(n).map((j) => entry(i, j)));
export const identity = (n) => matrix(n, (i, j) => +(i === j));

/** a + step * b, for nested arrays. */
export const moved = (a, step, b) =>
  Array.isArray(a) ? a.map((x, i) => moved(x, step, b[i])) : a + step * b;

/** The error of one row's log probabilities, each counted as often as it would be chosen. */
export function rowError(logProbabilities, truth) {
  return Math.sqrt(
    sum(truth.map((p, j) => p > 1e-12 ? p * (logProbabilities[j] - Math.log(p)) ** 2 : 0)),
  );
}
