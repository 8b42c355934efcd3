import { InputError } from "../../input_error.ts";

const MOST_WAITING = 32;

export interface Turn {
  signal?: AbortSignal;
  /** One with a name may have half of the places. */
  owner: string;
  /** From now, so waiting counts. */
  seconds: number;
  /** What to tell the user when that has passed. */
  tooLate: string;
}

/** Heavy requests take turns, so that their memory does not add up. */
export class Lane {
  #last: Promise<unknown> = Promise.resolve();
  readonly #waiting: string[] = [];

  /** `work` must stop when the signal that it is given says so. */
  async take<Result>(
    { signal, owner, seconds, tooLate }: Turn,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const waiting = this.#waiting, own = waiting.filter((each) => each === owner).length;
    if (waiting.length >= MOST_WAITING || (owner && own >= MOST_WAITING / 2)) {
      throw new InputError(
        `${waiting.length} such requests are waiting already. Try again soon.`,
        "busy",
      );
    }
    let begun = false;
    const late = new AbortController(),
      either = AbortSignal.any([late.signal, ...signal ? [signal] : []]);
    const timer = setTimeout(
      () =>
        late.abort(
          begun ? new InputError(tooLate, "over_limit") : new InputError(
            "Other work held this up until its time had passed. Try again soon.",
            "unavailable",
          ),
        ),
      1000 * seconds,
    );
    const stopped = new Promise<never>((_, reject) =>
      either.addEventListener("abort", () => reject(either.reason))
    );
    const result = this.#last.then(() => (begun = true, work(either)));
    this.#last = result.catch(() => {});
    waiting.push(owner);
    try {
      return await Promise.race([result, stopped]);
    } finally {
      clearTimeout(timer);
      waiting.splice(waiting.indexOf(owner), 1);
    }
  }
}
