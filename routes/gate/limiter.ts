/** How fast each client may ask, and how much all may have under way. */
import { InputError } from "../../src/input_error.ts";

/** A client may run this many seconds ahead of its rate. */
const BURST_SECONDS = 2, MOST_REMEMBERED = 10_000;

export interface Quotas {
  /** Requests a second, for each client. */
  rate: number;
  /** Requests under way. */
  concurrency: number;
  /** Of the bodies under way. */
  heldBytes: number;
  /** The part of those two that one client may have. */
  share: number;
}

export interface Account {
  active: number;
  bytes: number;
  /** When its requests so far will have been paid for, in milliseconds. */
  paidAt: number;
}

const overloaded = (what: string) =>
  new InputError(`The server is at its limit of ${what}. Try again soon.`, "unavailable", 1);

export class Limiter {
  active = 0;
  #bytes = 0;
  readonly #accounts = new Map<string, Account>();

  constructor(readonly quotas: Quotas) {}

  /** Throws, or gives the account to `leave` with. */
  enter(client: string, now: number): Account {
    const { rate, concurrency } = this.quotas,
      share = Math.ceil(concurrency * this.quotas.share),
      account = this.#accounts.get(client) ?? this.#open(client, now);
    const early = (account.paidAt - now) / 1000 - BURST_SECONDS;
    if (early >= 0) {
      throw new InputError(
        `You are over the limit of ${rate} requests a second.`,
        "busy",
        Math.floor(early) + 1,
      );
    }
    if (this.active >= concurrency) throw overloaded(`${concurrency} requests at once`);
    if (account.active >= share) {
      throw new InputError(`You are at the limit of ${share} requests at once.`, "busy", 1);
    }
    account.paidAt = Math.max(now, account.paidAt) + 1000 / rate;
    account.active++, this.active++;
    return account;
  }

  hold(account: Account, bytes: number): void {
    const { heldBytes, share } = this.quotas;
    if (this.#bytes + bytes > heldBytes) throw overloaded("memory for bodies");
    if (account.bytes + bytes > share * heldBytes) {
      throw new InputError("You have too many large bodies under way.", "busy", 1);
    }
    account.bytes += bytes, this.#bytes += bytes;
  }

  leave(account: Account, heldBytes: number): void {
    account.active--, this.active--;
    account.bytes -= heldBytes, this.#bytes -= heldBytes;
  }

  #open(client: string, now: number): Account {
    const accounts = this.#accounts, account = { active: 0, bytes: 0, paidAt: now };
    if (accounts.size >= MOST_REMEMBERED) {
      for (const [name, { active }] of accounts) if (active === 0) accounts.delete(name);
    }
    accounts.set(client, account);
    return account;
  }
}
