/** The open sockets, and the requests under way on each. */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";

export interface Exchange {
  message: IncomingMessage;
  out: ServerResponse;
  /** Called once, when the reply has been sent or never can be. */
  end(): void;
}

export class Connections {
  readonly #open = new Map<Socket, { exchanges: Set<Exchange>; stalledAt?: number }>();

  add(socket: Socket): void {
    const exchanges = new Set<Exchange>();
    this.#open.set(socket, { exchanges });
    // A reply that waits behind another on the same socket hears nothing of that socket's end.
    socket.once("close", () => {
      this.#open.delete(socket);
      for (const exchange of exchanges) exchanges.delete(exchange), exchange.end();
    });
  }

  follow(exchange: Exchange): void {
    const { exchanges } = this.#open.get(exchange.message.socket) ?? {};
    if (!exchanges) return exchange.end();
    exchanges.add(exchange);
    exchange.out.on("close", () => exchanges.delete(exchange) && exchange.end());
  }

  dropIdle(): void {
    for (const [socket, { exchanges }] of this.#open) {
      if (exchanges.size === 0) socket.destroySoon();
    }
  }

  /** Those whose client owes a body, or leaves a reply unread, and has moved no byte since the last call. */
  dropStalled(): void {
    for (const [socket, state] of this.#open) {
      const waits = [...state.exchanges].some(({ message, out }) =>
        !message.complete || out.writableNeedDrain || out.writableEnded
      );
      const moved = waits ? socket.bytesRead + socket.bytesWritten : undefined;
      if (waits && moved === state.stalledAt) socket.destroy();
      state.stalledAt = moved;
    }
  }
}
