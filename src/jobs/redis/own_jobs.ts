/** One owner's view of the records in Redis. */
import { canonical, jobOf, now, REFUSALS } from "../job_record.ts";
import type { Job, JobEvent, OwnJobs, QueueSettings } from "../queue.ts";
import { type Connection, moment } from "./connection.ts";

const LISTED = [
  "id",
  "kind",
  "state",
  "createdAt",
  "startedAt",
  "finishedAt",
  "attempts",
  "name",
  "card",
  "progress",
  "failure",
  "artifacts",
];
const PAGE = 200;

export function ownJobs(
  connection: Connection,
  owner: string,
  { capacity, share }: Required<QueueSettings>,
  dispatch: (job: Job) => void,
): OwnJobs {
  const read = async (id: string, fields: string[]) => {
    const [own, ...values] = await connection.use((redis) =>
      redis.hmget(`probity:job:${id}`, "owner", ...fields)
    );
    return own === owner
      ? jobOf(Object.fromEntries(fields.map((name, i) => [name, values[i]])))
      : undefined;
  };
  const get = (id: string) => read(id, [...LISTED, "result"]), index = `probity:jobs:${owner}`;
  return {
    get,
    replay: (task, key) =>
      connection.use(async (redis) => {
        const id = await redis.hget(`probity:keys:${owner}`, key);
        if (id === null) return;
        if (await redis.hget(`probity:job:${id}`, "task") !== canonical(task)) {
          throw REFUSALS.key(key);
        }
        return get(id);
      }),
    async submit(task, { key = "", name }) {
      const id = crypto.randomUUID(), createdAt = now(), most = Math.ceil(share * capacity);
      const answer = await connection.call<string>(
        "submit",
        ...[
          id,
          owner,
          task.kind,
          canonical(task),
          key,
          name ?? `job-${id}`,
          capacity,
          most,
          createdAt,
        ],
      );
      if (answer === "full") throw REFUSALS.full(capacity);
      if (answer === "share") throw REFUSALS.share(most);
      if (answer === "name") throw REFUSALS.name(name!);
      if (answer === "key") throw REFUSALS.key(key);
      if (answer !== id) return (await get(answer))!;
      const job: Job = { id, kind: task.kind, state: "queued", createdAt, attempts: 0 };
      dispatch(job);
      return job;
    },
    list: ({ state, before, limit }) =>
      connection.use(async (redis) => {
        const jobs: Job[] = [];
        for (let last = before; jobs.length < limit;) {
          const top = last === undefined ? "+inf" : `(${await redis.zscore(index, last) ?? 0}`;
          const ids = await redis.zrevrangebyscore(index, top, 0, "LIMIT", 0, state ? PAGE : limit);
          if (ids.length === 0) break;
          for (const job of await Promise.all(ids.map((id) => read(id, LISTED)))) {
            if (job && job.state === (state ?? job.state)) jobs.push(job);
          }
          last = ids.at(-1);
        }
        return jobs.slice(0, limit);
      }),
    async events(id, after) {
      const lists = await connection.call<string[][]>("events", id, owner, after);
      return (["state", "progress"] as const)
        .flatMap((type, k) => lists[k].map((text): JobEvent => ({ ...JSON.parse(text), type })))
        .sort((a, b) => a.id - b.id);
    },
    cancel: (id) => connection.call("cancel", id, owner, ...moment()),
    async models() {
      const made = await connection.use((redis) => redis.hgetall(`probity:models:${owner}`));
      return new Map(Object.entries(made).sort().map(([name, text]) => [name, JSON.parse(text)]));
    },
  };
}
