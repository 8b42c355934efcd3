/** The data sets behind the shipped scorers, as files that `probity symmetry fit` reads. */
import type { Folder, Output } from "../../../formats/stored_file.ts";
import { csvPieces } from "../../../formats/write_columns.ts";
import { Random } from "../../../numeric/random.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import { biasedGarments, readFashion, tintedGarments } from "./fashion.ts";
import { PHYSICS_TASKS, type PhysicsTask } from "./physics.ts";
import { zoo, type ZooKind } from "./zoo.ts";

const TEST_ROWS = 5000;

export interface ExampleOrder {
  count: number;
  seed: number;
  /** layers.wasm */
  module: WebAssembly.Module;
  /** Fashion-MNIST's files. */
  fashion(): Folder;
  report(done: number): void;
}

interface ExampleSet {
  /** Its default. */
  count: number;
  /** What follows `probity symmetry fit`, for the files in this folder. */
  flags(folder: string): string;
  make(order: ExampleOrder): Output | Promise<Output>;
}

function physicsSet({ group, input, output, columns, row }: PhysicsTask): ExampleSet {
  const table = (rows: number, random: Random) =>
    csvPieces(columns, [
      new Tensor(
        [rows, columns.length],
        Float64Array.from(Array.from({ length: rows }, () => row(random)).flat()),
      ),
    ]);
  return {
    count: 1000,
    flags: (folder) =>
      `${folder}/train.csv --test ${folder}/test.csv --group "${group}" --input ${input} --output ${output}`,
    make: ({ count, seed }) =>
      new Map([["train.csv", table(count, new Random(seed, 0))], [
        "test.csv",
        table(TEST_ROWS, new Random(seed, 1)),
      ]]),
  };
}

function zooSet(kind: ZooKind): ExampleSet {
  return {
    count: 2000,
    flags: (folder) => folder,
    make: async ({ module, fashion, count, seed, report }) =>
      zoo(module, kind, await readFashion(fashion()), count, seed, report),
  };
}

function garmentSet(count: number, paint: typeof tintedGarments): ExampleSet {
  return {
    count,
    flags: (folder) => `${folder}/train --test ${folder}/test`,
    make: async ({ fashion, count, seed }) => paint(await readFashion(fashion()), count, seed),
  };
}

export const EXAMPLE_SETS = new Map<string, ExampleSet>([
  ...Object.entries(PHYSICS_TASKS).map(([name, task]) => [name, physicsSet(task)] as const),
  ["mlp-zoo", zooSet("mlp")],
  ["cnn-zoo", zooSet("cnn")],
  ["fashion", garmentSet(20_000, tintedGarments)],
  ["biased-fashion", garmentSet(5000, biasedGarments)],
]);
