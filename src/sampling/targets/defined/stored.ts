/** A defined target as a model keeps it, and the checks on reading it back. */
import type { z } from "zod";
import { InputError } from "../../../input_error.ts";
import { sizeOf, Tensor } from "../../../numeric/tensor.ts";
import type { Warning } from "../../../warning.ts";
import type { Target } from "../target.ts";

/** A definition without a `formatVersion` is of version 1. */
export const FORMAT_VERSION = 1;

/** It needs nothing else to be opened, and can be sent to another thread. */
export interface StoredTarget {
  /** JSON, for the card. */
  definition: { kind: string; [field: string]: unknown };
  /** For the safetensors. They need double precision. */
  arrays: Map<string, Tensor>;
}

export interface Defined {
  stored: StoredTarget;
  warnings: Warning[];
}

export function doubles(values: ArrayLike<number>, ...shape: number[]): Tensor {
  return new Tensor(shape.length > 0 ? shape : [values.length], Float64Array.from(values));
}

export function sound(holds: unknown, part: string): asserts holds {
  if (holds) return;
  throw new InputError(
    `The stored target is damaged, in its ${part}. Define it again.`,
    "malformed",
  );
}

/** Fields that the schema lacks are there for the reader of the card. */
export function definitionOf<Fields>(stored: StoredTarget, schema: z.ZodType<Fields>): Fields {
  const { data, error } = schema.safeParse(stored.definition);
  sound(data, `definition's ${error?.issues[0].path.join(".")}`);
  return data;
}

/** Finite values of this shape, in which -1 is any extent. */
export function arrayOf(stored: StoredTarget, name: string, ...due: number[]): Float64Array {
  const { shape = [], data } = stored.arrays.get(name) ?? {};
  const fits = shape.length === due.length && due.every((n, i) => n < 0 || n === shape[i]);
  sound(fits && data?.length === sizeOf(shape) && data.every(Number.isFinite), `array ${name}`);
  return data instanceof Float64Array ? data : Float64Array.from(data);
}

/** A target but for its name, and for where its mass is, which every kind stores alike. */
export type Opened = Omit<Target, "name" | "start" | "spread">;

/** A definition that has not been checked yet, and the user's own first point. */
export interface Draft extends Defined {
  /** In the user's coordinates. NaN where there is no preference. */
  start?: Float64Array;
}

/** With a good point in the sampler's coordinates, and the `spread` of a target. */
export function placed(stored: StoredTarget, start: Float64Array, spread: number): StoredTarget {
  return {
    definition: { ...stored.definition, formatVersion: FORMAT_VERSION, spread },
    arrays: new Map([...stored.arrays, ["start", doubles(start)]]),
  };
}
