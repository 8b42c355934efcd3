/** What a family makes of a fit's request and files. */
import { byName } from "../../../formats/by_name.ts";
import type { Folder } from "../../../formats/stored_file.ts";
import { InputError, quote, refuseOver } from "../../../input_error.ts";
import type { Warning } from "../../../warning.ts";
import type { Generators } from "../../linear/group.ts";
import type { Blueprint, SCORER_METHODS, ScorerCard } from "../card.ts";
import type { ColumnRequest } from "../data/columns.ts";
import type { Network } from "../design.ts";
import type { Stored } from "../../../learning/layers/weights.ts";
import type { Labelled, Lesson, Regimen } from "./train.ts";

const MOST_CLASSES = 1000;

export interface FitRequest extends ColumnRequest {
  method?: typeof SCORER_METHODS[number];
  group?: string | Generators;
  input?: string;
  output?: string;
  width?: number;
  depth?: number;
  size?: number;
  hues?: number;
  tilt?: number;
  steps?: number;
  holdOut?: number;
  baseline?: boolean;
  seed?: number;
}

/** The files of one set of examples, each beside its field's name. */
export interface DataSet {
  data: [field: string, Folder];
  outputs?: [field: string, Uint8Array];
}

/** Reading many files is slow, so each is read only when it is wanted. */
export type Pending<Example> = Omit<Labelled<Example>, "example"> & { read(): Promise<Example> };

/** What a baseline is to match. */
export interface Rival<Example> {
  outputs: number;
  parameters: number;
  parametersOf(network: Network<Example>): number;
}

export interface Task<Example = unknown> {
  /** Those of the data, and then any of the test. */
  sets: Pending<Example>[][];
  columns?: ScorerCard["columns"];
  warnings: Warning[];
  /** The architectures to try, and the arrays that are measured and not learned. */
  prepare(training: Labelled<Example>[]): { blueprints: Blueprint[]; stored: Stored };
  vary?: Lesson<Example>["vary"];
  regimen(examples: number, multiplyAdds: number, steps?: number): Regimen;
  baseline(
    training: Labelled<Example>[],
    rival: Rival<Example>,
  ): { name: string; network: Network<Example> };
}

/** The classes are those of the first set. */
export function classTargets(labels: string[][]): { classes: string[]; targets: number[][][] } {
  const classes = [...new Set(labels[0])], numbers = new Map<string, number>();
  refuseOver(
    classes.length,
    MOST_CLASSES,
    "The number of classes",
    "Check that the labels are in the column that is read.",
  );
  if (classes.length < 2) {
    throw new InputError(
      `Every example has the class ${quote(classes[0])}. A classifier needs two or more.`,
    );
  }
  classes.sort(byName).forEach((name, k) => numbers.set(name, k));
  const targets = labels.map((own) =>
    own.map((label) => {
      if (numbers.has(label)) return [numbers.get(label)!];
      throw new InputError(`\`test\` has the class ${quote(label)}, which the training data lack.`);
    })
  );
  return { classes, targets };
}

export function refuseUnused(
  request: FitRequest,
  fields: (keyof FitRequest)[],
  what: string,
): void {
  const unused = fields.find((field) => request[field] !== undefined);
  if (unused) throw new InputError(`\`${unused}\` has no meaning for ${what}. Leave it out.`);
}
