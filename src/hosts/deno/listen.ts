/**
 * The HTTP listener. It is node:http, because Deno.serve does not report a client that leaves after a
 * body of over about a kilobyte, and its work would then run on for nobody.
 */
import { Buffer } from "node:buffer";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Gate, Passage } from "../../../routes/gate/gate.ts";
import type { Incoming } from "../../../routes/incoming.ts";
import { TextReply } from "../../../routes/write_reply.ts";
import { Connections } from "./connections.ts";

const GONE = 499;
/** In milliseconds. A model is slow to upload. An idle connection stays until its place is wanted. */
const TIMEOUTS = { headersTimeout: 30_000, keepAliveTimeout: 0, requestTimeout: 7_200_000 };
const MOST_CONNECTIONS = 8192, PART_BYTES = 2 ** 20;

export type Respond = (request: Incoming, passage: Passage) => Response | Promise<Response>;

class Arrival implements Incoming {
  readonly method: string;
  readonly url: string;
  readonly gone = new AbortController();
  readonly #message: IncomingMessage;
  readonly #invite?: () => void;

  /** `invite` asks for a body that the client is holding back. */
  constructor(message: IncomingMessage, invite?: () => void) {
    this.method = message.method!;
    this.url = `http://localhost${
      message.url![0] === "/" ? message.url : URL.parse(message.url!)?.pathname ?? "/"
    }`;
    this.#message = message;
    this.#invite = invite;
  }

  get headers(): Incoming["headers"] {
    return this;
  }

  get signal(): AbortSignal {
    return this.gone.signal;
  }

  get(name: string): string | null {
    return this.#message.headers[name] as string ?? null;
  }

  get body(): Incoming["body"] {
    this.#invite?.();
    // Ending the message early would end the connection before a refusal is sent.
    return ReadableStream.from(this.#message.iterator({ destroyOnReturn: false }));
  }

  arrayBuffer(): Promise<ArrayBuffer> {
    this.#invite?.();
    const bytes = new Uint8Array(Number(this.get("content-length")));
    let at = 0;
    return new Promise((resolve, reject) => {
      if (bytes.length === 0) return resolve(bytes.buffer);
      if (this.#message.destroyed) return reject();
      this.#message.on("error", reject).on("data", (piece: Uint8Array) => {
        bytes.set(piece, at);
        if ((at += piece.length) === bytes.length) resolve(bytes.buffer);
      });
    });
  }
}

async function pour(
  body: ReadableStream<Uint8Array>,
  out: ServerResponse,
  gone: AbortSignal,
): Promise<void> {
  const reader = body.getReader();
  let wake = () => {};
  const leave = () => (wake(), reader.cancel().catch(() => {}));
  if (gone.aborted) return leave();
  gone.addEventListener("abort", leave);
  out.on("drain", () => wake()).flushHeaders();
  for (let next; !(next = await reader.read()).done && !gone.aborted;) {
    // In parts, so that a slow reader is seen to move.
    for (let at = 0; at < next.value.length && !gone.aborted; at += PART_BYTES) {
      if (!out.write(next.value.subarray(at, at + PART_BYTES))) {
        await new Promise<void>((resolve) => wake = resolve);
      }
    }
  }
}

export interface Listener {
  port: number;
  /** Takes no more requests. It settles when those under way have been answered. */
  close(): Promise<void>;
}

/** A client that stalls for between one and two of `patience` is dropped. */
export async function listen(
  address: { host: string; port: number },
  gate: Gate,
  respond: Respond,
  patience = TIMEOUTS.headersTimeout,
): Promise<Listener> {
  const connections = new Connections();
  let closing = false;
  const serve = async (message: IncomingMessage, out: ServerResponse, invite?: () => void) => {
    const request = new Arrival(message, invite),
      passage = gate.enter(request, message.socket.remoteAddress ?? "");
    let status = GONE, waitingFor = 2;
    const done = () => --waitingFor || passage.leave(status);
    const end = () => {
      if (out.writableEnded) status = out.statusCode;
      else request.gone.abort();
      if (closing) connections.dropIdle();
      done();
    };
    connections.follow({ message, out, end });
    try {
      const reply = passage.answer ?? await respond(request, passage), { headers } = passage;
      if (closing) headers.connection = "close";
      if (reply instanceof TextReply) {
        headers["content-type"] = reply.contentType;
        headers["content-length"] = `${Buffer.byteLength(reply.content)}`;
        out.writeHead(reply.status, headers).end(reply.content);
      } else {
        out.writeHead(reply.status, { ...Object.fromEntries(reply.headers), ...headers });
        if (reply.body) await pour(reply.body, out, request.signal);
        out.end();
      }
      // What is left of a refused body is dropped, so that its client gets to read the reply.
      if (!message.complete) message.removeAllListeners("readable").resume();
    } catch (error) {
      if (!request.signal.aborted) passage.reportBug(error);
      out.destroy();
    }
    done();
  };
  const server = createServer(TIMEOUTS, serve);
  server.on("checkContinue", (message, out) => serve(message, out, () => out.writeContinue()));
  server.maxConnections = MOST_CONNECTIONS;
  server.on("connection", (socket) => connections.add(socket)).on(
    "drop",
    () => connections.dropIdle(),
  );
  await new Promise<void>((resolve, reject) =>
    server.once("error", reject).listen(address, resolve)
  );
  const watch = setInterval(() => connections.dropStalled(), patience);
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        closing = true;
        server.close(() => resolve(clearInterval(watch)));
        connections.dropIdle();
      }),
  };
}
