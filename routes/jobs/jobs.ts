import { z } from "zod";
import { InputError, quote } from "../../src/input_error.ts";
import { hasEnded, type Job, JOB_STATES, type JobQueue } from "../../src/jobs/queue.ts";
import { pause } from "../../src/jobs/work.ts";
import { heavyServices, operation, type Services } from "../operation.ts";
import { fieldChecker, readBytes } from "../read_body.ts";
import { readFields } from "../read_upload.ts";
import { warnings } from "../schemas.ts";
import { fileId, type TaskKind, TASKS } from "./tasks.ts";

const EVENT_TYPE = "text/event-stream",
  POLL_MILLISECONDS = 200,
  POLLS_A_KEEP_ALIVE = 75,
  LONGEST_KEY = 255;
const KINDS = Object.keys(TASKS) as TaskKind[];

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
  const job = await heavyServices(services).queue.get(id);
  if (job) return job;
  throw new InputError(`There is no job ${quote(id)}. GET /v1/jobs lists them.`, "not_found");
}

const checkKind = fieldChecker(z.object({ kind: z.enum(KINDS) }));

const submitRoute = operation({
  id: "submitJob",
  path: "/v1/jobs",
  summary: "Start a job. With an Idempotency-Key header, sending it again gives the same job",
  rawBody: {
    "application/json": z.union(KINDS.map((kind) => TASKS[kind].extend({ kind: z.literal(kind) }))),
  },
  status: 202,
  reply,
  async handle(services, _, signal, { request }) {
    const { queue, tasks } = heavyServices(services),
      key = request.headers.get("idempotency-key") || undefined;
    if (key && key.length > LONGEST_KEY) {
      throw new InputError(`The Idempotency-Key is over the limit of ${LONGEST_KEY} characters.`);
    }
    const { kind: given, ...fields } = readFields(
      await readBytes(request, services.bodyBytes),
      "The body",
    );
    const { kind } = checkKind({ kind: given }),
      task = { kind, ...fieldChecker(TASKS[kind])(fields) };
    let job = key === undefined ? undefined : await queue.replay(task, key);
    if (!job) {
      const name = "name" in task ? task.name : undefined;
      if (name && (await services.models.cards()).has(name)) {
        throw new InputError(`A model has the \`name\` ${quote(name)} already.`, "conflict");
      }
      await tasks.check(task, signal);
      job = await queue.submit(task, { key, name });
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
  summary: "The jobs, newest first, without their results",
  query,
  reply: z.object({ jobs: z.array(jobSchema), warnings }),
  async handle(services, _, __, { request }) {
    const { limit = 100, ...filter } = fieldChecker(query)(
      Object.fromEntries(new URL(request.url).searchParams),
    );
    return { jobs: await heavyServices(services).queue.list({ ...filter, limit }), warnings: [] };
  },
});

const stateRoute = operation({
  id: "job",
  path: "/v1/jobs/{id}",
  summary: "A job's state, and in the end its result",
  reply,
  handle: async (services, _, __, { id }) => replyOf(await find(services, id)),
});

const cancelRoute = operation({
  id: "cancelJob",
  path: "/v1/jobs/{id}",
  method: "DELETE",
  summary: "Cancel a job. One that has ended stays as it is",
  reply,
  async handle(services, _, __, { id }) {
    await heavyServices(services).queue.cancel(id);
    return replyOf(await find(services, id));
  },
});

async function* eventsOf(
  queue: JobQueue,
  id: string,
  after: number,
  gone: AbortSignal,
): AsyncGenerator<string> {
  for (let polls = 0; !gone.aborted; polls++) {
    const ended = hasEnded((await queue.get(id))!);
    for (const event of await queue.events(id, after)) {
      yield `id: ${after = event.id}\nevent: ${event.type}\ndata: ${
        JSON.stringify(event.data)
      }\n\n`;
    }
    if (ended) return;
    if (polls % POLLS_A_KEEP_ALIVE === 0) yield ":\n\n";
    await pause(POLL_MILLISECONDS, gone);
  }
}

const eventsRoute = operation({
  id: "jobEvents",
  path: "/v1/jobs/{id}/events",
  summary: "A job's `state` and `progress` events until it ends. Last-Event-ID resumes them",
  otherTypes: [EVENT_TYPE],
  async handle(services, _, signal, { id, request }) {
    await find(services, id);
    const events = eventsOf(
      heavyServices(services).queue,
      id,
      Number(request.headers.get("last-event-id")) || 0,
      signal,
    );
    const headers = { "content-type": EVENT_TYPE, "cache-control": "no-store" };
    return new Response(ReadableStream.from(events).pipeThrough(new TextEncoderStream()), {
      headers,
    });
  },
});

export const jobRoutes = [submitRoute, listRoute, stateRoute, cancelRoute, eventsRoute];
