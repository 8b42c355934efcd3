/** Keeps other sites' pages from driving the server through a visitor's browser. */
import { InputError, quote } from "../../src/input_error.ts";
import type { Incoming } from "../incoming.ts";

const LOOPBACK = /^(?:(?:[\w-]+\.)*localhost\.?|127(?:\.\d{1,3}){3}|\[::1\]|::1)(?::\d+)?$/i;

/** Of a host's name or address, with or without a port. */
export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** As a browser writes it. `source` names the setting. */
export function parseOrigin(text: string, source: string): string {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  throw new InputError(
    `${source} is ${quote(text)}, but must be like https://example.org, with no path.`,
  );
}

/** Whether a browser says that it sends this for a page of another origin. Other clients say nothing. */
export function isForeign({ headers }: Incoming, origin: string | null): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  return origin !== null && URL.parse(origin)?.host !== headers.get("host");
}

export function sharingWith(origin: string): Record<string, string> {
  return {
    "access-control-allow-origin": origin,
    "access-control-allow-methods": "GET, POST, DELETE",
    "access-control-allow-headers":
      "authorization, content-encoding, content-type, idempotency-key, last-event-id, x-api-key, x-request-id",
    "access-control-expose-headers": "location, probity-verdict, retry-after, x-request-id",
    "access-control-max-age": "3600",
    vary: "origin",
  };
}
