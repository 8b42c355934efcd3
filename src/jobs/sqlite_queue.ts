/** The queue that needs no set-up. Several processes may share its folder. */
import { InputError, quote } from "../input_error.ts";
import { JobDatabase } from "./job_database.ts";
import type { Failure, Job, JobEvent, JobQueue, JobState, Lease, Success, Task } from "./queue.ts";

export interface QueueSettings {
  /** Jobs that may wait or run at once. */
  capacity?: number;
  /** How long a silent worker keeps its job. */
  leaseMilliseconds?: number;
}

/** A job that has been taken this often may be what kills its worker. */
const MOST_ATTEMPTS = 10, KEPT_PROGRESS = 200;

type Row = Record<string, string | number | null>;

const now = () => new Date().toISOString();
/** The same for the same fields in any order. */
const canonical = (task: Task) =>
  JSON.stringify(
    task,
    (_, value) =>
      value?.constructor === Object
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1))
        : value,
  );

function jobOf(
  { id, kind, state, createdAt, startedAt, finishedAt, attempts, name, card, ...row }: Row,
): Job {
  const parsed = ["progress", "failure", "artifacts", "result"].map((
    field,
  ) => [field, JSON.parse(String(row[field] ?? null))]);
  const fields = Object.entries({
    id,
    kind,
    state,
    createdAt,
    startedAt,
    finishedAt,
    attempts,
    model: card && name,
  });
  return Object.fromEntries([...fields, ...parsed].filter(([, value]) => value !== null));
}

/** Turns a throw into a rejection. */
const promised = <Result>(work: () => Result) => new Promise<Result>((resolve) => resolve(work()));

export class SqliteQueue implements JobQueue, Disposable {
  readonly #database: JobDatabase;
  readonly #settings: Required<QueueSettings>;

  constructor(folder: string, { capacity = 100, leaseMilliseconds = 5000 }: QueueSettings = {}) {
    this.#database = new JobDatabase(folder);
    this.#settings = { capacity, leaseMilliseconds };
  }

  replay(task: Task, key: string): Promise<Job | undefined> {
    return promised(() => this.#replay(task, key));
  }

  submit(task: Task, { key, name }: { key?: string; name?: string }): Promise<Job> {
    const database = this.#database, id = crypto.randomUUID(), { capacity } = this.#settings;
    return promised(() =>
      database.write("new", () => {
        const earlier = key === undefined ? undefined : this.#replay(task, key);
        if (earlier) return earlier;
        if (
          database.all("SELECT 1 FROM jobs WHERE state IN ('queued', 'running')").length >= capacity
        ) {
          throw new InputError(
            `The queue is at its limit of ${capacity} jobs. Try again when one has ended.`,
            "busy",
          );
        }
        if (
          name &&
          database.all(
              "SELECT 1 FROM jobs WHERE name = ? AND state NOT IN ('failed', 'cancelled')",
              name,
            ).length > 0
        ) {
          throw new InputError(`Another job has the \`name\` ${quote(name)}.`, "conflict");
        }
        database.all(
          "INSERT INTO jobs (id, kind, state, key, name, createdAt) VALUES (?, ?, 'queued', ?, ?, ?)",
          ...[id, task.kind, key ?? null, name ?? `job-${id}`, now()],
        );
        database.all("INSERT INTO contents (job, task) VALUES (?, ?)", id, canonical(task));
        this.#note(id, "state", { state: "queued" });
        return this.#get(id)!;
      })
    );
  }

  get(id: string): Promise<Job | undefined> {
    return promised(() => this.#get(id));
  }

  list(
    { state, before, limit }: { state?: JobState; before?: string; limit: number },
  ): Promise<Job[]> {
    const sql = `SELECT * FROM jobs WHERE state = ifnull(?, state)
      AND (?2 IS NULL OR number < (SELECT number FROM jobs WHERE id = ?2)) ORDER BY number DESC LIMIT ?3`;
    return promised(() =>
      this.#database.all<Row>(sql, state ?? null, before ?? null, limit).map(jobOf)
    );
  }

  events(id: string, after: number): Promise<JobEvent[]> {
    return promised(() =>
      this.#database.all<Row>(
        "SELECT id, type, data FROM events WHERE job = ? AND id > ? ORDER BY id",
        id,
        after,
      )
        .map((row) => ({ ...row, data: JSON.parse(row.data as string) }) as JobEvent)
    );
  }

  cancel(id: string): Promise<void> {
    const open = () =>
      this.#database.all("SELECT 1 FROM jobs WHERE id = ? AND state IN ('queued', 'running')", id)
        .length > 0;
    return promised(() => {
      if (open()) this.#database.write("lasting", () => open() && this.#end(id, "cancelled"));
    });
  }

  claim(): Promise<Lease | undefined> {
    const database = this.#database;
    const next = () =>
      database.all<{ id: string; attempts: number }>(
        "SELECT id, attempts FROM jobs WHERE state = 'queued' OR (state = 'running' AND leaseEnd < ?) ORDER BY number LIMIT 1",
        Date.now(),
      )[0];
    return promised(() =>
      next() && database.write("lasting", () => {
        const { id, attempts } = next() ?? {};
        if (id === undefined) return;
        if (attempts >= MOST_ATTEMPTS) {
          const detail =
            `The worker stopped ${attempts} times during this job, perhaps for lack of memory.`;
          return void this.#end(id, "failed", { code: "internal", detail });
        }
        database.all(
          "UPDATE jobs SET state = 'running', attempts = attempts + 1, leaseEnd = ?, startedAt = ifnull(startedAt, ?) WHERE id = ?",
          ...[Date.now() + this.#settings.leaseMilliseconds, now(), id],
        );
        this.#note(id, "state", { state: "running", attempts: attempts + 1 });
        return this.#lease(id, attempts + 1);
      })
    );
  }

  models(): Promise<Map<string, { card: object; artifacts: Success["artifacts"] }>> {
    const sql =
      "SELECT name, card, artifacts FROM jobs WHERE state = 'succeeded' AND card IS NOT NULL ORDER BY number";
    return promised(() =>
      new Map(
        this.#database.all<Record<string, string>>(sql).map((
          { name, card, artifacts },
        ) => [name, { card: JSON.parse(card), artifacts: JSON.parse(artifacts) }]),
      )
    );
  }

  [Symbol.dispose](): void {
    this.#database[Symbol.dispose]();
  }

  #get(id: string): Job | undefined {
    return this.#database.all<Row>(
      "SELECT jobs.*, result FROM jobs JOIN contents ON job = id WHERE id = ?",
      id,
    ).map(jobOf)[0];
  }

  #replay(task: Task, key: string): Job | undefined {
    const [earlier] = this.#database.all<Record<string, string>>(
      "SELECT id, task FROM jobs JOIN contents ON job = id WHERE key = ?",
      key,
    );
    if (!earlier || earlier.task === canonical(task)) return earlier && this.#get(earlier.id);
    throw new InputError(
      `The Idempotency-Key ${quote(key)} was used for another request. Use a new key.`,
    );
  }

  #note(id: string, type: JobEvent["type"], data: object): void {
    this.#database.all(
      "INSERT INTO events (job, type, data) VALUES (?, ?, ?)",
      id,
      type,
      JSON.stringify(data),
    );
  }

  #end(id: string, state: JobState, failure?: Failure): void {
    this.#database.all(
      "UPDATE jobs SET state = ?, finishedAt = ?, failure = ? WHERE id = ?",
      state,
      now(),
      failure ? JSON.stringify(failure) : null,
      id,
    );
    this.#note(id, "state", { state, failure });
  }

  #lease(id: string, attempt: number): Lease {
    const database = this.#database,
      [{ task }] = database.all<{ task: string }>("SELECT task FROM contents WHERE job = ?", id);
    const whileHeld = (kind: "lasting" | "passing", work: () => void) =>
      promised(() =>
        database.write(kind, () => {
          const sql =
            "UPDATE jobs SET leaseEnd = ? WHERE id = ? AND attempts = ? AND state = 'running' RETURNING 1";
          const held =
            database.all(sql, Date.now() + this.#settings.leaseMilliseconds, id, attempt).length >
              0;
          if (held) work();
          return held;
        })
      );
    return {
      id,
      task: JSON.parse(task),
      renew: () => whileHeld("passing", () => {}),
      report: async (progress) => {
        await whileHeld("passing", () => {
          database.all("UPDATE jobs SET progress = ? WHERE id = ?", JSON.stringify(progress), id);
          this.#note(id, "progress", progress);
          const stale =
            "SELECT id FROM events WHERE job = ? AND type = 'progress' ORDER BY id DESC LIMIT -1 OFFSET ?";
          database.all(`DELETE FROM events WHERE id IN (${stale})`, id, KEPT_PROGRESS);
        });
      },
      finish: async (outcome) => {
        await whileHeld("lasting", () => {
          if (!("result" in outcome)) return this.#end(id, "failed", outcome);
          const { card, artifacts, result } = outcome;
          database.all(
            "UPDATE jobs SET card = ?, artifacts = ? WHERE id = ?",
            card ? JSON.stringify(card) : null,
            JSON.stringify(artifacts),
            id,
          );
          database.all("UPDATE contents SET result = ? WHERE job = ?", JSON.stringify(result), id);
          this.#end(id, "succeeded");
        });
      },
    };
  }
}
