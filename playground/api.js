// @ts-check
/**
 * A panel describes its work as a list of steps. This file sends them and snippets/ prints them,
 * so the code on show is the code that ran.
 */
import { askForKey, authorization } from "./key.js";

/**
 * @typedef {{name: string, blob?: Blob}} Source A user's file or, without `blob`, an example.
 * @typedef {{code: string, message: string}} Warning
 *
 * @typedef {object} Step
 * @property {string} name What later steps call its reply.
 * @property {string} path
 * @property {IdOf} [id] Stands for `{id}` in the path.
 * @property {Record<string, unknown>} [fields] The JSON body or, with `files`, the part `spec`.
 * @property {Record<string, Source | {replyOf: string}>} [files]
 * @property {Source} [upload] The whole body.
 * @property {boolean} [events] The reply is server-sent events.
 * @property {string} [show] The field that a snippet prints.
 */

/** The `id` in an earlier step's reply. */
export class IdOf {
  /** @param {string} step */
  constructor(step) {
    this.step = step;
  }
}

export class Refusal extends Error {
  /** @param {{title: string, detail: string, status?: number}} problem */
  constructor({ title, detail, status }) {
    super(detail);
    this.title = status ? `${status} ${title}`.trim() : title;
  }
}

/** @param {Source} example */
export const pathOf = ({ name }) => `/playground/${name}`;

/** @param {string} path @param {RequestInit & {headers?: Record<string, string>}} init */
export async function request(path, init = {}) {
  const headers = { ...init.headers, ...authorization() };
  const response = await fetch(path, { ...init, headers }).catch((error) => {
    init.signal?.throwIfAborted();
    const detail = `${error.message}. Is the server running, and is each file still as it was?`;
    throw new Refusal({ title: "No answer", detail });
  });
  if (response.ok) return response;
  if (response.status === 401) askForKey();
  // A proxy in front of the server may refuse in a format of its own.
  const problem = await response.json().catch(() => ({}));
  const wait = Number(response.headers.get("retry-after"));
  throw new Refusal({
    status: response.status,
    title: problem?.title ?? response.statusText,
    detail: (problem?.detail ?? "No reason was given.") +
      (wait ? ` Try again in ${wait} seconds.` : ""),
  });
}

/** @param {Response} response */
async function* linesOf({ body }) {
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", read; !(read = await reader.read()).done;) {
    const lines = (rest + read.value).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}

export class Caller {
  /** @param {AbortSignal} signal @param {Record<string, any>} replies Of earlier steps, by name. */
  constructor(signal, replies = {}) {
    this.signal = signal;
    this.replies = replies;
  }

  /** @param {Source} source */
  async #blobOf(source) {
    return source.blob ?? (await request(pathOf(source), { signal: this.signal })).blob();
  }

  /** @param {Step} step */
  async #bodyOf({ fields, files, upload }) {
    if (upload) return this.#blobOf(upload);
    const json = fields &&
      JSON.stringify(fields, (_, it) => it instanceof IdOf ? this.replies[it.step].id : it);
    if (!files) return json;
    const form = new FormData();
    form.set("spec", json ?? "{}");
    for (const [name, part] of Object.entries(files)) {
      form.set(
        name,
        "replyOf" in part ? JSON.stringify(this.replies[part.replyOf]) : await this.#blobOf(part),
      );
    }
    return form;
  }

  /** @param {Step} step @param {string} accept */
  async #send(step, accept) {
    const path = step.id ? step.path.replace("{id}", this.replies[step.id.step].id) : step.path;
    const body = await this.#bodyOf(step), { signal } = this;
    return request(path, { method: body ? "POST" : "GET", body, signal, headers: { accept } });
  }

  /** @param {Step} step @param {any} reply */
  #keep(step, reply) {
    // A reply that was already in hand can outlive its abort.
    this.signal.throwIfAborted();
    return this.replies[step.name] = reply;
  }

  /** @param {Step} step */
  async call(step) {
    return this.#keep(step, await (await this.#send(step, "application/json")).json());
  }

  /** For a route that streams its progress. @param {Step} step @param {(progress: any) => void} report */
  async callWithProgress(step, report) {
    for await (const line of linesOf(await this.#send(step, "application/x-ndjson"))) {
      const { progress, problem, result } = JSON.parse(line);
      if (problem) throw new Refusal(problem);
      if (result) return this.#keep(step, result);
      this.signal.throwIfAborted();
      report(progress);
    }
    throw new Error("The reply ended before its result.");
  }

  /** Each event's data. EventSource cannot send a key. @param {Step} step */
  async *events(step) {
    for await (const line of linesOf(await this.#send(step, "text/event-stream"))) {
      if (line.startsWith("data:")) yield JSON.parse(line.slice("data:".length));
    }
  }
}
