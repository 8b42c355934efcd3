import type { z } from "zod";
import type { ChoiceEngine } from "../src/choice/mod.ts";
import type { Compared, Comparison } from "../src/evaluation/samples/compare.ts";
import type { ShapeCheck } from "../src/formats/read_json.ts";
import type { ModelStore } from "../src/model_store.ts";
import type { Pool } from "../src/pool.ts";
import type { SamplingEngine } from "../src/sampling/mod.ts";
import type { Auditor } from "../src/symmetry/mod.ts";

/** All that the app is handed by its host. */
export interface Services {
  choice: ChoiceEngine;
  sampling: SamplingEngine;
  /** Threads for comparing samples, where the host has them. */
  comparisons?: Pool<Comparison, Compared>;
  auditor?: Auditor;
  models: ModelStore;
  /** The largest request body. */
  bodyBytes: number;
}

/** One route. The app serves it and the OpenAPI document describes it from the same schemas. */
export interface Operation<Body extends z.ZodObject = z.ZodObject> {
  id: string;
  path: string;
  summary: string;
  /** A route with a body is a POST, and takes and gives safetensors too. Any other is a GET. */
  body?: Body;
  reply: z.ZodObject;
  /** The body has a table, and may be multipart. */
  upload?: boolean;
  /** The body may be multipart, with a file for each array. */
  files?: boolean;
  /** What `handle` reports as it goes, for a client that asks for a stream. */
  progress?: z.ZodObject;
  /** Refuses an array from its shape, before it is read. */
  checkShape?: ShapeCheck;
  /** Further types of reply. `handle` picks one, and returns the whole `Response`. */
  otherTypes?: string[];
  handle(
    services: Services,
    body: z.output<Body>,
    signal: AbortSignal,
    client: { accept: string | null; report?: (progress: object) => void },
  ): Promise<object> | object;
}

/** Infers the type of `handle`'s body from the schema. */
export function operation<Body extends z.ZodObject>(definition: Operation<Body>): Operation {
  return definition;
}
