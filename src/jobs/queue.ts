/** What the routes and a worker need of a queue, whatever keeps it. */
import { InputError } from "../input_error.ts";

export const JOB_STATES = ["queued", "running", "succeeded", "failed", "cancelled"] as const;
export type JobState = typeof JOB_STATES[number];

/** A request that its kind's schema has accepted, as JSON. */
export interface Task {
  kind: string;
  [field: string]: unknown;
}

export interface JobProgress {
  stage: string;
  done: number;
  total?: number;
}

export interface Success {
  result: object;
  /** The id of each file that it made, by name. */
  artifacts: Record<string, string>;
  /** Where the artifacts are a model. */
  card?: object;
}

export interface Failure {
  code: string;
  detail: string;
}

export interface Job extends Partial<Omit<Success, "card">> {
  id: string;
  kind: string;
  state: JobState;
  /** ISO 8601. */
  createdAt: string;
  startedAt?: string;
  finishedAt?: string;
  /** How often a worker has taken it. More than once means that it was resumed. */
  attempts: number;
  progress?: JobProgress;
  /** The name that its model is served under. */
  model?: string;
  failure?: Failure;
}

export interface JobEvent {
  /** Rises within a job. */
  id: number;
  type: "state" | "progress";
  data: object;
}

/** One worker's hold on a job. Once it is lost, to a cancellation or another worker, nothing has effect. */
export interface Lease {
  id: string;
  task: Task;
  /** Must be called every second or so. False if the lease is lost. */
  renew(): Promise<boolean>;
  report(progress: JobProgress): Promise<void>;
  finish(outcome: Success | Failure): Promise<void>;
}

export interface JobQueue {
  /** The job that this key made before. It throws if that was for another task. */
  replay(task: Task, key: string): Promise<Job | undefined>;
  /** Throws if the queue is full, or the name is taken. Once it returns, the job outlives a crash. */
  submit(task: Task, options: { key?: string; name?: string }): Promise<Job>;
  get(id: string): Promise<Job | undefined>;
  /** The newest first, without their results. */
  list(filter: { state?: JobState; before?: string; limit: number }): Promise<Job[]>;
  /** Every change of state after an event, and the latest of the progress. */
  events(id: string, after: number): Promise<JobEvent[]>;
  /** A job that has ended stays as it is. */
  cancel(id: string): Promise<void>;
  /** The oldest job that is waiting, or whose worker has gone silent. */
  claim(): Promise<Lease | undefined>;
  /** What finished jobs have made, by name. */
  models(): Promise<Map<string, { card: object; artifacts: Success["artifacts"] }>>;
}

/** Files by the SHA-256 of their content. */
export interface FileStore {
  add(content: AsyncIterable<Uint8Array>): Promise<{ id: string; bytes: number }>;
  get(
    id: string,
  ): Promise<{ bytes: number; open(): Promise<ReadableStream<Uint8Array>> } | undefined>;
}

export const FILE_ID = /^[\da-f]{64}$/;

const LARGEST_FILE_BYTES = 2 ** 35;

export function refuseLargeFile(bytes: number): void {
  if (bytes > LARGEST_FILE_BYTES) {
    throw new InputError(`The file is over the limit of ${LARGEST_FILE_BYTES} bytes.`, "too_large");
  }
}

export function hasEnded({ state }: Pick<Job, "state">): boolean {
  return state !== "queued" && state !== "running";
}
