/** What the routes and a worker need of a queue, whatever keeps it. */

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
  owner: string;
  task: Task;
  /** Must be called every second or so. False if the lease is lost. */
  renew(): Promise<boolean>;
  report(progress: JobProgress): Promise<void>;
  finish(outcome: Success | Failure): Promise<void>;
  /** Lets another worker take the job at once. It does not count towards giving the job up. */
  release(): Promise<void>;
}

export type MadeModels = Map<string, { card: object; artifacts: Success["artifacts"] }>;

export interface JobFilter {
  state?: JobState;
  before?: string;
  limit: number;
}

/** The queue as one owner sees it. Others' jobs, keys and names do not exist here. */
export interface OwnJobs {
  /** The job that this key made before. It throws if that was for another task. */
  replay(task: Task, key: string): Promise<Job | undefined>;
  /** Throws if the queue is full, or the name is taken. Once it returns, the job outlives a crash. */
  submit(task: Task, options: { key?: string; name?: string }): Promise<Job>;
  get(id: string): Promise<Job | undefined>;
  /** The newest first, without their results. */
  list(filter: JobFilter): Promise<Job[]>;
  /** Every change of state after an event, and the latest of the progress. */
  events(id: string, after: number): Promise<JobEvent[]>;
  /** A job that has ended stays as it is. */
  cancel(id: string): Promise<void>;
  /** What finished jobs have made, by name. */
  models(): Promise<MadeModels>;
}

export interface JobQueue extends Disposable {
  /** A server with no API keys has one owner, whose name is empty. */
  of(owner: string): OwnJobs;
  /** Everyone's jobs that have not ended, the oldest first. */
  unfinished(): Promise<Pick<Job, "id" | "kind" | "state">[]>;
  /** The oldest job of these kinds, or of any, that is waiting or whose worker has gone silent. */
  claim(kinds?: string[]): Promise<Lease | undefined>;
  /** Forgets jobs that ended before a time, unless they made a named model. Returns the files that the rest refer to. */
  expire(before: Date): Promise<Set<string>>;
  /** Where machines share the queue: its mark in the file store. The first one proposed stands. */
  mark?(proposed?: string): Promise<string | undefined>;
  /** Where workers may differ: says whether this one has a GPU, and learns whether any has. */
  rollCall?(hasGpu: boolean): Promise<boolean>;
}

export interface QueueSettings {
  /** Jobs that may wait or run at once. */
  capacity?: number;
  /** The part of them that one owner may have. */
  share?: number;
  /** How long a silent worker keeps its job. */
  leaseMilliseconds?: number;
}

export function hasEnded({ state }: Pick<Job, "state">): boolean {
  return state !== "queued" && state !== "running";
}
