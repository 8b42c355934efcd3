import type { z } from "zod";
import type { ChoiceEngine } from "../src/choice/mod.ts";
import type { Compared, Comparison } from "../src/evaluation/samples/compare.ts";
import type { ShapeCheck } from "../src/formats/read_json.ts";
import { InputError } from "../src/input_error.ts";
import type { FileStore, JobQueue, Task } from "../src/jobs/queue.ts";
import type { ModelStore } from "../src/model_store.ts";
import type { Pool } from "../src/pool.ts";
import type { SamplingEngine } from "../src/sampling/mod.ts";
import type { Auditor } from "../src/symmetry/mod.ts";
import type { Scoring } from "../src/symmetry/scoring/mod.ts";

/** What needs a disk and threads. */
export interface HeavyServices {
  queue: JobQueue;
  files: FileStore;
  tasks: {
    /** Throws whatever the task would be refused for before its work starts. */
    check(task: Task, signal: AbortSignal): Promise<void>;
    /** Outside the queue. */
    run(task: Task, seconds: number, signal: AbortSignal): Promise<object>;
  };
}

/** All that the app is handed by its host. */
export interface Services {
  choice: ChoiceEngine;
  sampling: SamplingEngine;
  scoring: Scoring;
  /** Threads for comparing samples, where the host has them. */
  comparisons?: Pool<Comparison, Compared>;
  auditor?: Auditor;
  heavy?: HeavyServices;
  models: ModelStore;
  /** The largest request body. */
  bodyBytes: number;
}

export function heavyServices({ heavy }: Services): HeavyServices {
  if (heavy) return heavy;
  throw new InputError(
    "This host has no disk or threads for jobs, files and language models. Use a Deno server.",
    "unsupported",
  );
}

/** One route. The app serves it and the OpenAPI document describes it from the same schemas. */
export interface Operation<Body extends z.ZodObject = z.ZodObject> {
  id: string;
  /** It may have an `{id}`. */
  path: string;
  method?: "DELETE";
  summary: string;
  /** A route with a body is a POST, and takes and gives safetensors too. Any other is a GET. */
  body?: Body;
  /** For a POST whose `handle` reads the request itself: the body's schema, by its type. */
  rawBody?: Record<string, z.ZodType>;
  query?: z.ZodObject;
  /** Absent if the reply is never JSON. */
  reply?: z.ZodObject;
  /** By default 200. */
  status?: number;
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
    client: { request: Request; id: string; report?: (progress: object) => void },
  ): Promise<object> | object;
}

export function methodOf({ method, body, rawBody }: Operation): "GET" | "POST" | "DELETE" {
  return method ?? (body || rawBody ? "POST" : "GET");
}

/** Infers the type of `handle`'s body from the schema. */
export function operation<Body extends z.ZodObject>(definition: Operation<Body>): Operation {
  return definition;
}
