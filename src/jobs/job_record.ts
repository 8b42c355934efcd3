/** What every queue stores of a job, and the rules that they share. */
import { InputError, quote } from "../input_error.ts";
import type { Failure, Job, Task } from "./queue.ts";

/** A job that has lost its worker this often may be what kills its worker. */
export const MOST_ATTEMPTS = 10, KEPT_PROGRESS = 200, DEFAULT_CAPACITY = 100;

/** Objects are JSON text. */
export type JobRecord = Record<string, string | number | null>;

export const now = () => new Date().toISOString();

/** The same for the same fields in any order. */
export const canonical = (task: Task) =>
  JSON.stringify(
    task,
    (_, value) =>
      value?.constructor === Object
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1))
        : value,
  );

export function jobOf(
  { id, kind, state, createdAt, startedAt, finishedAt, attempts, name, card, ...row }: JobRecord,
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
    attempts: Number(attempts),
    model: card && name,
  });
  return Object.fromEntries(
    [...fields, ...parsed].filter(([, value]) => value !== null && value !== undefined),
  );
}

/** Every file's id in the text of a task or its artifacts. */
export function filesIn(text: string): string[] {
  return text.match(/(?<=")[\da-f]{64}(?=")/g) ?? [];
}

export const GIVEN_UP: Failure = {
  code: "internal",
  detail: `The worker stopped ${MOST_ATTEMPTS} times during this job, perhaps for lack of memory.`,
};

export const REFUSALS = {
  full: (capacity: number) =>
    new InputError(
      `The queue is at its limit of ${capacity} jobs. Try again when one has ended.`,
      "busy",
      30,
    ),
  share: (most: number) =>
    new InputError(
      `You are at the limit of ${most} unfinished jobs. Try again when one has ended.`,
      "busy",
      30,
    ),
  name: (name: string) =>
    new InputError(`Another job has the \`name\` ${quote(name)}.`, "conflict"),
  key: (key: string) =>
    new InputError(
      `The Idempotency-Key ${quote(key)} was used for another request. Use a new key.`,
    ),
};
