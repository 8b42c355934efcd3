/** The SQLite file under the queue: its tables, and transactions that work on a full disk. */
import { join } from "node:path";
import type { DatabaseSync, SQLInputValue } from "node:sqlite";
import { InputError } from "../input_error.ts";
import { remove, statOf } from "./disk.ts";
import { explainFullDisk, explainUnusable } from "./disk_full.ts";

export const DATABASE_FILE = "jobs.sqlite";
/** Kept in a file, and given up so that a job's failure can be recorded when nothing else fits. */
const RESERVE_BYTES = 2 ** 20;

/** Each brings a database from the version before it, and the first from nothing. */
const MIGRATIONS = [
  `
  CREATE TABLE jobs (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, state TEXT NOT NULL,
    key TEXT UNIQUE, name TEXT NOT NULL, attempts INTEGER NOT NULL DEFAULT 0, leaseEnd INTEGER,
    createdAt TEXT NOT NULL, startedAt TEXT, finishedAt TEXT,
    progress TEXT, failure TEXT, card TEXT, artifacts TEXT
  ) STRICT;
  CREATE INDEX jobsByState ON jobs (state);
  CREATE TABLE contents (job TEXT PRIMARY KEY, task TEXT NOT NULL, result TEXT) STRICT;
  CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, job TEXT NOT NULL, type TEXT NOT NULL, data TEXT NOT NULL) STRICT;
  CREATE INDEX eventsByJob ON events (job, id);`,
  `ALTER TABLE jobs ADD COLUMN owner TEXT NOT NULL DEFAULT '';
  ALTER TABLE jobs ADD COLUMN releases INTEGER NOT NULL DEFAULT 0;
  CREATE INDEX jobsByOwner ON jobs (owner, number);`,
];

/** Nothing is made on disk until the first write. */
export class JobDatabase implements Disposable {
  readonly #folder: string;
  #database?: DatabaseSync;

  constructor(folder: string) {
    this.#folder = folder;
    if (this.#exists()) this.#open();
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#database || this.#exists()
      ? this.#open().prepare(sql).all(...values) as Row[]
      : [];
  }

  any(sql: string, ...values: SQLInputValue[]): boolean {
    return this.all(sql, ...values).length > 0;
  }

  /**
   * Only a `new` job must leave the reserve in place. A `passing` note does not wait for the disk,
   * which would hold up requests, and a power cut may lose it.
   */
  write<Result>(kind: "new" | "lasting" | "passing", work: () => Result): Result {
    const reserve = join(this.#folder, "reserve"), urgent = kind !== "new";
    try {
      const database = this.#open();
      database.exec(`PRAGMA synchronous = ${kind === "passing" ? "NORMAL" : "FULL"}`);
      if (!urgent && statOf(reserve)?.size !== RESERVE_BYTES) {
        Deno.writeFileSync(reserve, new Uint8Array(RESERVE_BYTES));
      }
      return transact(database, work);
    } catch (error) {
      if (/database is locked/.test((error as Error).message)) {
        throw new InputError(
          "Another process is holding the job database. Try again.",
          "unavailable",
        );
      }
      const explained = explainFullDisk(error);
      if (explained === error || !urgent) throw explained;
      remove(reserve);
      return transact(this.#open(), work);
    }
  }

  [Symbol.dispose](): void {
    this.#database?.close();
    this.#database = undefined;
  }

  #exists(): boolean {
    return statOf(join(this.#folder, DATABASE_FILE)) !== undefined;
  }

  #open(): DatabaseSync {
    if (this.#database) return this.#database;
    let database: DatabaseSync | undefined;
    try {
      Deno.mkdirSync(this.#folder, { recursive: true });
      const opened = database =
        new (globalThis.process.getBuiltinModule("node:sqlite").DatabaseSync)(
          join(this.#folder, DATABASE_FILE),
        );
      opened.exec(
        "PRAGMA busy_timeout = 500; PRAGMA journal_mode = WAL;",
      );
      transact(opened, () => {
        const version = opened.prepare("PRAGMA user_version").get()!.user_version as number;
        if (version > MIGRATIONS.length) throw new Error("it is from a newer Probity");
        for (let k = version; k < MIGRATIONS.length; k++) {
          opened.exec(`${MIGRATIONS[k]} PRAGMA user_version = ${k + 1};`);
        }
      });
      return this.#database = opened;
    } catch (error) {
      database?.close();
      throw explainUnusable(error);
    }
  }
}

function transact<Result>(database: DatabaseSync, work: () => Result): Result {
  database.exec("BEGIN IMMEDIATE");
  try {
    const result = work();
    database.exec("COMMIT");
    return result;
  } finally {
    if (database.isTransaction) database.exec("ROLLBACK");
  }
}
