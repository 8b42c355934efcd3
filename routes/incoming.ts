/** A request, as little of it as the app needs, so that a host may give something cheaper than a `Request`. */

export interface Incoming {
  readonly method: string;
  readonly url: string;
  readonly headers: { get(name: string): string | null };
  /** Aborts when the client goes away. */
  readonly signal: AbortSignal;
  readonly body: ReadableStream<Uint8Array<ArrayBuffer>> | null;
  /** All of a body whose length is declared. */
  arrayBuffer(): Promise<ArrayBuffer>;
}

/** What the gate lends to one request. A command has no gate. */
export interface Visit {
  /** Counts memory against the server's, until the request ends. It throws if there is none to spare. */
  hold(bytes: number): void;
  reportBug(error: unknown): void;
  metrics(): string;
}
