/** The queue that needs no set-up. Several processes on one machine may share its folder. */
import { JobDatabase } from "./job_database.ts";
import {
  canonical,
  DEFAULT_CAPACITY,
  filesIn,
  GIVEN_UP,
  jobOf,
  type JobRecord,
  KEPT_PROGRESS,
  MOST_ATTEMPTS,
  now,
  REFUSALS,
} from "./job_record.ts";
import type {
  Failure,
  Job,
  JobEvent,
  JobQueue,
  JobState,
  Lease,
  OwnJobs,
  QueueSettings,
  Task,
} from "./queue.ts";

const OPEN = "state IN ('queued', 'running')";

type Texts = Record<string, string>;

export class SqliteQueue implements JobQueue {
  readonly #database: JobDatabase;
  readonly #settings: Required<QueueSettings>;

  constructor(
    folder: string,
    { capacity = DEFAULT_CAPACITY, share = 1, leaseMilliseconds = 5000 }: QueueSettings = {},
  ) {
    this.#database = new JobDatabase(folder);
    this.#settings = { capacity, share, leaseMilliseconds };
  }

  of(owner: string): OwnJobs {
    const database = this.#database;
    return {
      replay: (task, key) => Promise.try(() => this.#replay(owner, task, key)),
      submit: (task, options) =>
        Promise.try(() => database.write("new", () => this.#submit(owner, task, options))),
      get: (id) => Promise.try(() => this.#get(owner, id)),
      list: ({ state = null, before = null, limit }) =>
        Promise.try(() =>
          database.all<JobRecord>(
            `SELECT * FROM jobs WHERE owner = ?1 AND state = ifnull(?2, state)
              AND (?3 IS NULL OR number < (SELECT number FROM jobs WHERE id = ?3 AND owner = ?1))
              ORDER BY number DESC LIMIT ?4`,
            ...[owner, state, before, limit],
          ).map(jobOf)
        ),
      events: (id, after) =>
        Promise.try(() =>
          database.all<JobRecord>(
            `SELECT events.id, type, data FROM events JOIN jobs ON job = jobs.id
              WHERE job = ? AND owner = ? AND events.id > ? ORDER BY events.id`,
            ...[id, owner, after],
          ).map((row) => ({ ...row, data: JSON.parse(row.data as string) }) as JobEvent)
        ),
      cancel: (id) =>
        Promise.try(() => {
          const open = () =>
            database.any(`SELECT 1 FROM jobs WHERE id = ? AND owner = ? AND ${OPEN}`, id, owner);
          if (open()) database.write("lasting", () => open() && this.#end(id, "cancelled"));
        }),
      models: () =>
        Promise.try(() =>
          new Map(
            database.all<Texts>(
              "SELECT name, card, artifacts FROM jobs WHERE owner = ? AND card IS NOT NULL ORDER BY number",
              owner,
            ).map((
              { name, card, artifacts },
            ) => [name, { card: JSON.parse(card), artifacts: JSON.parse(artifacts) }]),
          )
        ),
    };
  }

  unfinished(): Promise<Job[]> {
    return Promise.try(() =>
      this.#database.all<Job>(`SELECT id, kind, state FROM jobs WHERE ${OPEN} ORDER BY number`)
    );
  }

  claim(kinds?: string[]): Promise<Lease | undefined> {
    const database = this.#database;
    const next = () =>
      database.all<Job & { owner: string; releases: number }>(
        `SELECT id, kind, owner, attempts, releases FROM jobs
          WHERE state = 'queued' OR (state = 'running' AND leaseEnd < ?) ORDER BY number`,
        Date.now(),
      ).find(({ kind }) => kinds?.includes(kind) ?? true);
    return Promise.try(() =>
      next() && database.write("lasting", () => {
        const job = next();
        if (!job) return;
        const { id, owner, attempts, releases } = job;
        if (attempts - releases >= MOST_ATTEMPTS) return void this.#end(id, "failed", GIVEN_UP);
        database.all(
          "UPDATE jobs SET state = 'running', attempts = attempts + 1, leaseEnd = ?, startedAt = ifnull(startedAt, ?) WHERE id = ?",
          ...[Date.now() + this.#settings.leaseMilliseconds, now(), id],
        );
        this.#note(id, "state", { state: "running", attempts: attempts + 1 });
        return this.#lease(id, owner, attempts + 1);
      })
    );
  }

  expire(before: Date): Promise<Set<string>> {
    const database = this.#database, time = before.toISOString();
    const old =
      "SELECT id FROM jobs WHERE finishedAt < ? AND (card IS NULL OR name = 'job-' || id)";
    return Promise.try(() => {
      if (database.any(old, time)) {
        database.write("lasting", () => {
          for (const rows of ["events WHERE job", "contents WHERE job", "jobs WHERE id"]) {
            database.all(`DELETE FROM ${rows} IN (${old})`, time);
          }
        });
      }
      // Tasks can be large, so they are read one at a time.
      const texts =
        "SELECT task || ifnull(artifacts, '') AS text FROM jobs JOIN contents ON job = id WHERE id = ?";
      return new Set(
        database.all<Texts>("SELECT id FROM jobs").flatMap(({ id }) =>
          database.all<Texts>(texts, id).flatMap(({ text }) => filesIn(text))
        ),
      );
    });
  }

  [Symbol.dispose](): void {
    this.#database[Symbol.dispose]();
  }

  #submit(owner: string, task: Task, { key, name }: { key?: string; name?: string }): Job {
    const database = this.#database, id = crypto.randomUUID(), { capacity, share } = this.#settings;
    const earlier = key === undefined ? undefined : this.#replay(owner, task, key);
    if (earlier) return earlier;
    const open = database.all<Texts>(`SELECT owner FROM jobs WHERE ${OPEN}`),
      most = Math.ceil(share * capacity);
    if (open.length >= capacity) throw REFUSALS.full(capacity);
    if (open.filter((job) => job.owner === owner).length >= most) throw REFUSALS.share(most);
    const taken =
      "SELECT 1 FROM jobs WHERE owner = ? AND name = ? AND state NOT IN ('failed', 'cancelled')";
    if (name && database.any(taken, owner, name)) throw REFUSALS.name(name);
    database.all(
      "INSERT INTO jobs (id, kind, state, owner, key, name, createdAt) VALUES (?, ?, 'queued', ?, ?, ?, ?)",
      ...[
        id,
        task.kind,
        owner,
        key === undefined ? null : ownKey(owner, key),
        name ?? `job-${id}`,
        now(),
      ],
    );
    database.all("INSERT INTO contents (job, task) VALUES (?, ?)", id, canonical(task));
    this.#note(id, "state", { state: "queued" });
    return this.#get(owner, id)!;
  }

  #get(owner: string, id: string): Job | undefined {
    const sql =
      "SELECT jobs.*, result FROM jobs JOIN contents ON job = id WHERE id = ? AND owner = ?";
    return this.#database.all<JobRecord>(sql, id, owner).map(jobOf)[0];
  }

  #replay(owner: string, task: Task, key: string): Job | undefined {
    const [earlier] = this.#database.all<Texts>(
      "SELECT id, task FROM jobs JOIN contents ON job = id WHERE key = ?",
      ownKey(owner, key),
    );
    if (earlier && earlier.task !== canonical(task)) throw REFUSALS.key(key);
    return earlier && this.#get(owner, earlier.id);
  }

  #note(id: string, type: JobEvent["type"], data: object): void {
    this.#database.all("INSERT INTO events (job, type, data) VALUES (?, ?, ?)", ...[
      id,
      type,
      JSON.stringify(data),
    ]);
  }

  #end(id: string, state: JobState, failure?: Failure): void {
    this.#database.all(
      "UPDATE jobs SET state = ?, finishedAt = ?, failure = ? WHERE id = ?",
      ...[state, now(), failure ? JSON.stringify(failure) : null, id],
    );
    this.#note(id, "state", { state, failure });
  }

  #lease(id: string, owner: string, attempt: number): Lease {
    const database = this.#database,
      [{ task }] = database.all<Texts>("SELECT task FROM contents WHERE job = ?", id);
    const whileHeld = (kind: "lasting" | "passing", work: () => void) =>
      Promise.try(() =>
        database.write(kind, () => {
          const held = database.any(
            "UPDATE jobs SET leaseEnd = ? WHERE id = ? AND attempts = ? AND state = 'running' RETURNING 1",
            ...[Date.now() + this.#settings.leaseMilliseconds, id, attempt],
          );
          if (held) work();
          return held;
        })
      );
    return {
      id,
      owner,
      task: JSON.parse(task),
      renew: () => whileHeld("passing", () => {}),
      release: async () => {
        await whileHeld(
          "passing",
          () =>
            database.all("UPDATE jobs SET leaseEnd = 0, releases = releases + 1 WHERE id = ?", id),
        );
      },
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
            ...[card ? JSON.stringify(card) : null, JSON.stringify(artifacts), id],
          );
          database.all("UPDATE contents SET result = ? WHERE job = ?", JSON.stringify(result), id);
          this.#end(id, "succeeded");
        });
      },
    };
  }
}

/** The column is unique over all owners. A header has no line break, so no key can pass for another's. */
function ownKey(owner: string, key: string): string {
  return owner ? `${owner}\n${key}` : key;
}
