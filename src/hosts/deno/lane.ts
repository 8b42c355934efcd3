import { InputError } from "../../input_error.ts";

const MOST_WAITING = 32;

export interface Turn {
  signal?: AbortSignal;
  /** From now, so waiting counts. */
  seconds: number;
  /** What to tell the user when that has passed. */
  tooLate: string;
}

/** Heavy requests take turns, so that their memory does not add up. */
export class Lane {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  /** `work` must stop when the signal that it is given says so. */
  async take<Result>(
    { signal, seconds, tooLate }: Turn,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    if (this.#waiting >= MOST_WAITING) {
      throw new InputError(
        `${MOST_WAITING} such requests are waiting already. Try again soon.`,
        "busy",
      );
    }
    const late = new AbortController(),
      either = AbortSignal.any([late.signal, ...signal ? [signal] : []]);
    const timer = setTimeout(
      () => late.abort(new InputError(tooLate, "over_limit")),
      1000 * seconds,
    );
    const stopped = new Promise<never>((_, reject) =>
      either.addEventListener("abort", () => reject(either.reason))
    );
    const result = this.#last.then(() => work(either));
    this.#last = result.catch(() => {});
    this.#waiting++;
    try {
      return await Promise.race([result, stopped]);
    } finally {
      clearTimeout(timer);
      this.#waiting--;
    }
  }
}
