/** A typed client of a Probity server, for any runtime that has `fetch`. */
import type { paths } from "./api.ts";

type Json<Message> = Message extends { content: { "application/json": infer Value } } ? Value
  : never;
type Answer<Route> = Route extends { responses: infer Replies }
  ? Json<Replies[keyof Replies & (200 | 201 | 202)]>
  : never;
type Posted = {
  [Path in keyof paths]: paths[Path] extends { post: object } ? Path : never;
}[keyof paths];

/** The JSON that a route takes, and that it gives. */
export type Body<Path extends Posted> = Json<paths[Path]["post"]["requestBody"]>;
export type Reply<Path extends Posted> = Answer<paths[Path]["post"]>;
export type Job = Reply<"/v1/jobs">;
export type Call<Path extends Posted> = (
  body: Body<Path>,
  signal?: AbortSignal,
) => Promise<Reply<Path>>;

/** A refusal. Its message names the field at fault, and the remedy. */
export class ProbityError extends Error {
  override readonly name = "ProbityError";

  /** `retryAfter` is in seconds, where trying again may help. */
  constructor(
    message: string,
    readonly status: number,
    readonly code: string,
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}

/** What needs no more than the request and a model. */
export interface Methods {
  models(signal?: AbortSignal): Promise<Answer<paths["/v1/models"]["get"]>>;
  probabilities: Call<"/v1/choice/probabilities">;
  logLikelihood: Call<"/v1/choice/log-likelihood">;
  fit: Call<"/v1/choice/fit">;
  predict: Call<"/v1/choice/predict">;
  samples: Call<"/v1/samples">;
  energies: Call<"/v1/energies">;
  evaluateWeights: Call<"/v1/evaluate/weights">;
  evaluateSamples: Call<"/v1/evaluate/samples">;
  evaluateChoice: Call<"/v1/evaluate/choice">;
  basis: Call<"/v1/symmetry/basis">;
  score: Call<"/v1/symmetry/score">;
}

export interface Client extends Methods {
  audit: Call<"/v1/symmetry/audit">;
  symmetrize: Call<"/v1/symmetry/symmetrize">;
  generate: Call<"/v1/editing/generate">;
  evaluateEdits: Call<"/v1/evaluate/edits">;
  /** Gives what names the file in a job. */
  upload(content: Blob | Uint8Array | string, signal?: AbortSignal): Promise<{ file: string }>;
  download(id: string, signal?: AbortSignal): Promise<Uint8Array>;
  submit: Call<"/v1/jobs">;
  job(id: string, signal?: AbortSignal): Promise<Job>;
  cancel(id: string, signal?: AbortSignal): Promise<Job>;
  /** Waits until a job has ended, in any state. It outlasts a minute in which the server is down or busy. */
  finished(
    id: string,
    options?: { signal?: AbortSignal; onProgress?(job: Job): void },
  ): Promise<Job>;
}

export interface Connection {
  /** By default http://127.0.0.1:8000. */
  url?: string;
  key?: string;
  fetch?(request: Request): Response | Promise<Response>;
}

const POLL_MILLISECONDS = 500, OUTAGE_MILLISECONDS = 60_000, PASSING = [429, 502, 503, 504];

/** JSON has no typed arrays, and would write one as an object. */
const withArrays = (_: string, value: unknown) =>
  ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;

export function connect(
  { url = "http://127.0.0.1:8000", key, fetch = globalThis.fetch }: Connection = {},
): Client {
  const send = async (method: string, path: string, body?: BodyInit, signal?: AbortSignal) => {
    const headers = key ? { authorization: `Bearer ${key}` } : undefined;
    const reply = await fetch(
      new Request(url.replace(/\/+$/, "") + path, { method, headers, body, signal }),
    );
    if (reply.ok) return reply;
    const { detail = `The server answered ${reply.status}.`, code = "unknown" } = await reply.json()
      .catch(() => ({}));
    throw new ProbityError(
      detail,
      reply.status,
      code,
      Number(reply.headers.get("retry-after")) || undefined,
    );
  };
  const ask = async (...request: Parameters<typeof send>) => await (await send(...request)).json();
  const post = <Path extends Posted>(path: Path): Call<Path> => (body, signal) =>
    ask("POST", path, JSON.stringify(body, withArrays), signal);
  const jobAt = (id: string) => `/v1/jobs/${encodeURIComponent(id)}`;
  return {
    models: (signal) => ask("GET", "/v1/models", undefined, signal),
    probabilities: post("/v1/choice/probabilities"),
    logLikelihood: post("/v1/choice/log-likelihood"),
    fit: post("/v1/choice/fit"),
    predict: post("/v1/choice/predict"),
    samples: post("/v1/samples"),
    energies: post("/v1/energies"),
    evaluateWeights: post("/v1/evaluate/weights"),
    evaluateSamples: post("/v1/evaluate/samples"),
    evaluateChoice: post("/v1/evaluate/choice"),
    basis: post("/v1/symmetry/basis"),
    score: post("/v1/symmetry/score"),
    audit: post("/v1/symmetry/audit"),
    symmetrize: post("/v1/symmetry/symmetrize"),
    generate: post("/v1/editing/generate"),
    evaluateEdits: post("/v1/evaluate/edits"),
    submit: post("/v1/jobs"),
    upload: async (content, signal) => ({
      file: (await ask("POST", "/v1/files", content as BodyInit, signal)).id,
    }),
    download: async (id, signal) =>
      new Uint8Array(
        await (await send("GET", `/v1/files/${encodeURIComponent(id)}`, undefined, signal))
          .arrayBuffer(),
      ),
    job: (id, signal) => ask("GET", jobAt(id), undefined, signal),
    cancel: (id, signal) => ask("DELETE", jobAt(id), undefined, signal),
    async finished(id, { signal, onProgress } = {}) {
      let heardAt = Date.now();
      for (;; await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS))) {
        const job: Job | undefined = await ask("GET", jobAt(id), undefined, signal).catch(
          (error) => {
            const lasting = error instanceof ProbityError && !PASSING.includes(error.status);
            if (lasting || signal?.aborted || Date.now() - heardAt > OUTAGE_MILLISECONDS) {
              throw error;
            }
          },
        );
        if (!job) continue;
        heardAt = Date.now();
        if (job.state !== "queued" && job.state !== "running") return job;
        onProgress?.(job);
      }
    },
  };
}
