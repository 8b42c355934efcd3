import type { z } from "zod";
import type { ChoiceEngine } from "../src/choice/mod.ts";
import type { Compared, Comparison } from "../src/evaluation/samples/compare.ts";
import type { ShapeCheck } from "../src/formats/read_json.ts";
import type { FileStore } from "../src/jobs/file_store.ts";
import type { JobQueue, OwnJobs, Task } from "../src/jobs/queue.ts";
import type { ModelStore } from "../src/model_store.ts";
import type { Pool } from "../src/pool.ts";
import type { SamplingEngine } from "../src/sampling/mod.ts";
import type { Auditor } from "../src/symmetry/mod.ts";
import type { Scoring } from "../src/symmetry/scoring/mod.ts";
import type { Incoming, Visit } from "./incoming.ts";
import type { Path } from "./paths.ts";

/** What needs a disk and threads. */
export interface HeavyServices {
  jobs: OwnJobs;
  unfinished: JobQueue["unfinished"];
  files: FileStore;
  tasks: {
    /** Throws whatever the task would be refused for before its work starts. */
    check(task: Task, signal: AbortSignal): Promise<void>;
    /** Outside the queue. */
    run(task: Task, seconds: number, signal: AbortSignal): Promise<object>;
  };
}

/** All that the app is handed by its host, for one owner. */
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
  /** Sends a route that this host cannot serve to one that can. */
  forward?(request: Incoming): Promise<Response>;
  /** Aborts when the server is told to stop, which ends replies that would otherwise go on. */
  closing?: AbortSignal;
  residentBytes?(): number;
}

/** One route. The app serves it and the OpenAPI document describes it from the same schemas. */
export interface Operation<Body extends z.ZodObject = z.ZodObject> {
  id: string;
  path: Path;
  method?: "DELETE";
  summary: string;
  /** Without this service, the host forwards the request or answers 501. */
  needs?: "heavy" | "auditor";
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
    client: { request: Incoming; id: string; visit?: Visit; report?: (progress: object) => void },
  ): Promise<object> | object;
}

export function methodOf({ method, body, rawBody }: Operation): "GET" | "POST" | "DELETE" {
  return method ?? (body || rawBody ? "POST" : "GET");
}

/** Infers the type of `handle`'s body from the schema. */
export function operation<Body extends z.ZodObject>(definition: Operation<Body>): Operation {
  return definition;
}
