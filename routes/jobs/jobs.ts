import { z } from "zod";
import { InputError, quote } from "../../src/input_error.ts";
import { hasEnded, type Job, JOB_STATES, type OwnJobs } from "../../src/jobs/queue.ts";
import { pause } from "../../src/pause.ts";
import { operation, type Services } from "../operation.ts";
import { fieldChecker } from "../read_body.ts";
import { readBytes } from "../read_bytes.ts";
import { readFields } from "../read_upload.ts";
import { warnings } from "../schemas.ts";
import { TASK_KINDS as KINDS } from "./task_fields.ts";
import { fileId, TASKS } from "./tasks.ts";

const EVENT_TYPE = "text/event-stream",
  POLL_MILLISECONDS = 200,
  POLLS_A_KEEP_ALIVE = 75,
  LONGEST_KEY = 255;

const jobSchema = z.object({
  id: z.string(),
  kind: z.enum(KINDS),
  state: z.enum(JOB_STATES),
  createdAt: z.iso.datetime(),
  startedAt: z.iso.datetime().optional(),
  finishedAt: z.iso.datetime().optional(),
  attempts: z.int().describe("More than 1 if it was resumed."),
  progress: z.looseObject({ stage: z.string(), done: z.number(), total: z.number().optional() })
    .optional(),
  result: z.looseObject({}).optional().describe("What the matching route or command would reply."),
  artifacts: z.record(z.string(), fileId).optional().describe("Each is at /v1/files/ID."),
  model: z.string().optional().describe("The name that its model is served under."),
  failure: z.object({ code: z.string(), detail: z.string() }).optional(),
});
const reply = jobSchema.extend({ warnings });

function replyOf(job: Job): object {
  return { ...job, warnings: (job.result as { warnings?: unknown })?.warnings ?? [] };
}

async function find(services: Services, id: string): Promise<Job> {
  const job = await services.heavy!.jobs.get(id);
  if (job) return job;
  throw new InputError(`There is no job ${quote(id)}. GET /v1/jobs lists them.`, "not_found");
}

const checkKind = fieldChecker(z.object({ kind: z.enum(KINDS) }));

const submitRoute = operation({
  id: "submitJob",
  path: "/v1/jobs",
  needs: "heavy",
  summary: "Start a job. With an Idempotency-Key header, sending it again gives the same job",
  rawBody: {
    "application/json": z.union(KINDS.map((kind) => TASKS[kind].extend({ kind: z.literal(kind) }))),
  },
  status: 202,
  reply,
  async handle(services, _, signal, { request, visit }) {
    const { jobs, tasks } = services.heavy!,
      key = request.headers.get("idempotency-key") || undefined;
    if (key && key.length > LONGEST_KEY) {
      throw new InputError(`The Idempotency-Key is over the limit of ${LONGEST_KEY} characters.`);
    }
    const { kind: given, ...fields } = readFields(
      await readBytes(request, services.bodyBytes, visit),
      "The body",
    );
    const { kind } = checkKind({ kind: given }),
      task = { kind, ...fieldChecker(TASKS[kind])(fields) };
    let job = key === undefined ? undefined : await jobs.replay(task, key);
    if (!job) {
      const name = "name" in task ? task.name : undefined;
      if (name && (await services.models.cards()).has(name)) {
        throw new InputError(`A model has the \`name\` ${quote(name)} already.`, "conflict");
      }
      await tasks.check(task, signal);
      job = await jobs.submit(task, { key, name });
    }
    return Response.json(replyOf(job), {
      status: 202,
      headers: { location: `/v1/jobs/${job.id}` },
    });
  },
});

const query = z.strictObject({
  state: z.enum(JOB_STATES).optional(),
  limit: z.coerce.number().int().min(1).max(1000).optional().describe("By default 100."),
  before: z.string().optional().describe("A job's id, to go on from an earlier page."),
});

const listRoute = operation({
  id: "listJobs",
  path: "/v1/jobs",
  needs: "heavy",
  summary: "The jobs, newest first, without their results",
  query,
  reply: z.object({ jobs: z.array(jobSchema), warnings }),
  async handle(services, _, __, { request }) {
    const { limit = 100, ...filter } = fieldChecker(query)(
      Object.fromEntries(new URL(request.url).searchParams),
    );
    return { jobs: await services.heavy!.jobs.list({ ...filter, limit }), warnings: [] };
  },
});

const stateRoute = operation({
  id: "job",
  path: "/v1/jobs/{id}",
  needs: "heavy",
  summary: "A job's state, and in the end its result",
  reply,
  handle: async (services, _, __, { id }) => replyOf(await find(services, id)),
});

const cancelRoute = operation({
  id: "cancelJob",
  path: "/v1/jobs/{id}",
  method: "DELETE",
  needs: "heavy",
  summary: "Cancel a job. One that has ended stays as it is",
  reply,
  async handle(services, _, __, { id }) {
    await services.heavy!.jobs.cancel(id);
    return replyOf(await find(services, id));
  },
});

/** It also ends if the queue is out of reach or the server stops. Last-Event-ID then goes on from there. */
async function* eventsOf(
  jobs: OwnJobs,
  job: Job,
  after: number,
  over: AbortSignal,
): AsyncGenerator<string> {
  for (let polls = 0, ended = hasEnded(job); !over.aborted; polls++) {
    const events = await jobs.events(job.id, after).catch(() => undefined);
    for (const { id, type, data } of events ?? []) {
      yield `id: ${after = id}\nevent: ${type}\ndata: ${JSON.stringify(data)}\n\n`;
      ended ||= type === "state" && hasEnded(data as Job);
    }
    if (ended || !events) return;
    if (polls % POLLS_A_KEEP_ALIVE === 0) {
      // An id from beyond the last event would hide the end.
      ended = hasEnded(await jobs.get(job.id).catch(() => job) ?? { state: "cancelled" });
      yield ":\n\n";
    }
    await pause(POLL_MILLISECONDS, over);
  }
}

const eventsRoute = operation({
  id: "jobEvents",
  path: "/v1/jobs/{id}/events",
  needs: "heavy",
  summary: "A job's `state` and `progress` events until it ends. Last-Event-ID resumes them",
  otherTypes: [EVENT_TYPE],
  async handle(services, _, signal, { id, request }) {
    const { heavy, closing = signal } = services,
      after = Number(request.headers.get("last-event-id"));
    const events = eventsOf(
      heavy!.jobs,
      await find(services, id),
      Number.isSafeInteger(after) ? after : 0,
      AbortSignal.any([signal, closing]),
    );
    const headers = { "content-type": EVENT_TYPE, "cache-control": "no-store" };
    return new Response(ReadableStream.from(events).pipeThrough(new TextEncoderStream()), {
      headers,
    });
  },
});

export const jobRoutes = [submitRoute, listRoute, stateRoute, cancelRoute, eventsRoute];
