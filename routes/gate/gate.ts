/** What stands between the network and the app: who may ask, how much, and the record of it. */
import { InputError } from "../../src/input_error.ts";
import { describeBug, type Log } from "../../src/log.ts";
import type { Incoming, Visit } from "../incoming.ts";
import { isPublic, routeOf } from "../paths.ts";
import { problem, problemFor } from "../problem.ts";
import { findKey, type Key, presentedKey, shareOf } from "./keys.ts";
import { type Account, Limiter, type Quotas } from "./limiter.ts";
import { Meter, metric } from "./meter.ts";
import { isForeign, isLoopback, sharingWith } from "./origins.ts";

export interface GateSettings extends Omit<Quotas, "share"> {
  keys: Key[];
  /** With no keys, whether it answers to names other than loopback's. */
  waived: boolean;
  /** Those whose pages may call it, and whose hosts it answers to. */
  origins: string[];
  log: Log;
}

/** One request's passage. Its host calls `leave` once, when the work and the reply are both over. */
export class Passage implements Visit {
  readonly began = performance.now();
  /** For its reply. */
  headers: Record<string, string>;
  /** If there is one, the app is not asked. */
  answer?: Response;
  key?: Key;
  admitted?: { limiter: Limiter; account: Account };
  #held = 0;

  constructor(
    readonly gate: Gate,
    readonly id: string,
    readonly method: string,
    readonly route: string,
  ) {
    this.headers = { "x-request-id": id };
  }

  hold(bytes: number): void {
    this.admitted?.limiter.hold(this.admitted.account, bytes);
    this.#held += bytes;
  }

  reportBug(error: unknown): void {
    this.gate.settings.log({ ...describeBug(error), id: this.id });
  }

  metrics(): string {
    const { meter, limiter } = this.gate;
    return meter.text() +
      metric("requests_active", "gauge", "Requests under way.", [["", limiter.active]]);
  }

  leave(status: number): void {
    const { gate, id, method, route } = this, elapsed = performance.now() - this.began;
    this.admitted?.limiter.leave(this.admitted.account, this.#held);
    gate.meter.count(route, status, elapsed / 1000);
    gate.settings.log({
      level: status === 500 ? "error" : status >= 400 ? "warning" : "info",
      event: "request",
      id,
      method,
      route,
      status,
      milliseconds: Math.round(100 * elapsed) / 100,
      key: this.key?.name,
    });
  }
}

export class Gate {
  readonly limiter: Limiter;
  /** For the pages of a server with keys, so that strangers cannot use up its clients' places. */
  readonly #lobby: Limiter;
  readonly meter = new Meter();
  readonly #hosts: string[];
  #stem = "";
  #count = 0;

  constructor(readonly settings: GateSettings) {
    const { keys, origins } = settings;
    this.limiter = new Limiter({ ...settings, share: shareOf(keys) });
    this.#lobby = new Limiter({ ...settings, share: 0.5 });
    this.#hosts = origins.map((origin) => new URL(origin).host);
  }

  /** `peer` is the client's address. */
  enter(request: Incoming, peer: string): Passage {
    const given = request.headers.get("x-request-id");
    const id = given !== null && /^[\w-]{8,64}$/.test(given)
      ? given
      : `${this.#stem ||= crypto.randomUUID().slice(-12)}-${++this.#count}`;
    const passage = new Passage(this, id, request.method, routeOf(request.url));
    try {
      passage.answer = this.#refusal(request, passage);
      // A probe must not find a busy server dead.
      if (passage.answer || passage.route === "/health") return passage;
      const limiter = passage.key || this.settings.keys.length === 0 ? this.limiter : this.#lobby;
      passage.admitted = {
        limiter,
        account: limiter.enter(passage.key?.name ?? peer, passage.began),
      };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      passage.answer = problemFor(error);
    }
    return passage;
  }

  #refusal(request: Incoming, passage: Passage): Response | undefined {
    const { headers, method } = request, { keys, waived, origins } = this.settings;
    const host = headers.get("host") ?? "localhost",
      origin = headers.get("origin"),
      open = isPublic(passage.route);
    // A name that someone else has pointed at loopback would make their page this server's own origin.
    if (keys.length === 0 && !waived && !isLoopback(host) && !this.#hosts.includes(host)) {
      return problem(
        "forbidden",
        "This server has no API keys, so it answers only to loopback's names. Its operator can set keys, or allow this origin.",
      );
    }
    if (origin !== null && origins.includes(origin)) {
      Object.assign(passage.headers, sharingWith(origin));
      if (method === "OPTIONS") return new Response(null, { status: 204 });
    } else if (isForeign(request, origin) && !(open && method === "GET")) {
      return problem(
        "forbidden",
        "A page of another origin may not call this server, unless its operator allows that origin.",
      );
    }
    if (keys.length === 0 || open) return;
    const presented = presentedKey(headers);
    if ((passage.key = findKey(keys, presented ?? ""))) return;
    const detail = `The API key is ${
      presented ? "not known" : "missing"
    }. Send one as "Authorization: Bearer KEY".`;
    return problem("unauthorized", detail, { "www-authenticate": "Bearer" });
  }
}
