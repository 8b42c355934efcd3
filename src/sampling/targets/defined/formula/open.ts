import { z } from "zod";
import { sizeOf } from "../../../../numeric/tensor.ts";
import { Graph } from "../../graph/graph.ts";
import { differentiated } from "../../graph/program.ts";
import { type Interval, withinBounds } from "../bounds.ts";
import { MOST_COORDINATES } from "../schema.ts";
import { definitionOf, type Opened, sound, type StoredTarget } from "../stored.ts";
import { parseSource, type Scope, translate } from "./translate.ts";

/** Before the name of each constant's array. NaN in one is a missing value. */
export const CONSTANT = "constant.";

const variableSchema = z.object({
  name: z.string(),
  /** A single number has none. */
  length: z.int().min(1).max(MOST_COORDINATES).optional(),
  lower: z.number().optional(),
  upper: z.number().optional(),
});

export type Variable = z.infer<typeof variableSchema>;

const definitionSchema = z.object({
  energy: z.string().optional(),
  logDensity: z.string().optional(),
  variables: z.array(variableSchema).min(1).max(MOST_COORDINATES),
});

function addConstants(scope: Scope, graph: Graph, { arrays }: StoredTarget): void {
  for (const [key, { shape, data }] of arrays) {
    if (!key.startsWith(CONSTANT)) continue;
    const [rows, width] = shape;
    sound(shape.length <= 2 && data.length > 0 && data.length === sizeOf(shape), `array ${key}`);
    graph.spend(data.length / 4);
    const nodes = Array.from(data, (x) => Number.isNaN(x) ? graph.missing : graph.constant(x));
    const row = (_: unknown, i: number) => nodes.slice(i * width, (i + 1) * width);
    scope.set(
      key.slice(CONSTANT.length),
      width ? { rows: Array.from({ length: rows }, row) } : nodes,
    );
  }
}

export function openFormula(module: WebAssembly.Module, stored: StoredTarget): Opened {
  const { energy, logDensity, variables } = definitionOf(stored, definitionSchema);
  const names = variables.flatMap(({ name, length }) =>
    length ? Array.from({ length }, (_, i) => `${name}[${i + 1}]`) : [name]
  );
  const bounds = variables.flatMap(({ length = 1, lower = -Infinity, upper = Infinity }) =>
    Array<Interval>(length).fill([lower, upper])
  );
  sound(names.length <= MOST_COORDINATES && bounds.every(([low, high]) => low < high), "variables");
  sound((energy === undefined) !== (logDensity === undefined), "formula");

  const graph = new Graph(module, names.length, "Use fewer data, or a kind such as `logistic`.");
  const scope: Scope = new Map(), unused = [...graph.inputs];
  for (const { name, length = 1 } of variables) scope.set(name, unused.splice(0, length));
  addConstants(scope, graph, stored);
  const source = parseSource(energy === undefined ? "logDensity" : "energy", energy ?? logDensity!);
  const value = translate(graph, source, scope);
  const { run, work } = differentiated(graph, energy === undefined ? graph.negate(value) : value);
  return {
    description: `A formula in ${variables.map(({ name }) => name).join(", ")}`,
    names,
    work: work + 40 * bounds.flat().filter(Number.isFinite).length,
    ...withinBounds(bounds, run),
  };
}
