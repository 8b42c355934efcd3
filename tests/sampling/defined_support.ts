import assert from "node:assert/strict";
import { samplingModules } from "../../src/hosts/package_files.ts";
import { InputError } from "../../src/input_error.ts";
import { defineTarget } from "../../src/sampling/targets/defined/mod.ts";
import { openTarget } from "../../src/sampling/targets/defined/open.ts";
import { targetSchema } from "../../src/sampling/targets/defined/schema.ts";
import { assertClose, range } from "../support/numbers.ts";

export const modules = samplingModules();

/** Opened from what a card and another thread would be given. */
export async function defined(request, data = undefined, models = undefined) {
  const files = { data: typeof data === "string" ? new TextEncoder().encode(data) : data };
  const { stored, warnings } = await defineTarget(targetSchema.parse(request), files, {
    modules,
    models,
  });
  const definition = JSON.parse(JSON.stringify(stored.definition));
  const target = openTarget(modules, { definition, arrays: structuredClone(stored.arrays) });
  return { ...target, stored, warnings, codes: warnings.map(({ code }) => code) };
}

export function assertRefused(request, pattern, data = undefined) {
  return assert.rejects(() => defined(request, data), (error) => {
    assert.ok(error instanceof InputError, error.stack);
    assert.match(error.message, pattern);
    return true;
  }, JSON.stringify(request));
}

export const energyAt = ({ evaluate }, ...point) => evaluate(Float64Array.from(point)).energies[0];

export function assertGradient(evaluate, point, label = "", tolerance = 1e-6) {
  const size = point.length, step = 1e-5, points = new Float64Array(2 * size * size);
  for (const row of range(2 * size)) {
    points.set(point.with(row >> 1, point[row >> 1] + (row % 2 ? -step : step)), row * size);
  }
  const { energies } = evaluate(points);
  const slopes = range(size).map((i) => (energies[2 * i] - energies[2 * i + 1]) / (2 * step));
  assertClose(evaluate(point).gradients, slopes, tolerance, label);
}

/** By the trapezoid rule, over a cube about the target's start. */
export function logZByGrid({ size, start, evaluate }, reach, cells) {
  const step = 2 * reach / cells;
  const points = new Float64Array(cells ** size * size).map((_, i) =>
    start[i % size] - reach + step * (Math.floor(i / size / cells ** (i % size)) % cells + 0.5)
  );
  const { energies } = evaluate(points), least = energies.reduce((a, b) => Math.min(a, b));
  return Math.log(energies.reduce((sum, x) => sum + Math.exp(least - x), 0) * step ** size) - least;
}
