const WIDTH = 24;

/** Progress on standard error: redrawn in place on a terminal, and elsewhere a line each tenth or second. */
export class ProgressBar {
  readonly #terminal = Deno.stderr.isTerminal();
  #stage = "";
  #began = { time: 0, done: 0 };
  #shown = -1;
  #shownAt = 0;
  #open = false;

  update(stage: string, done: number, total: number, note = ""): void {
    const time = performance.now();
    if (stage !== this.#stage) {
      [this.#stage, this.#began, this.#shown] = [stage, { time, done }, -1];
    }
    const mark = Math.floor(done / total * (this.#terminal ? 1000 : 10));
    const hurried = !this.#terminal && this.#shown >= 0 && done < total &&
      time - this.#shownAt < 1000;
    if (mark === this.#shown || hurried) return;
    [this.#shown, this.#shownAt] = [mark, time];

    const bar = "#".repeat(Math.floor(done / total * WIDTH)).padEnd(WIDTH, "-");
    const seconds = (time - this.#began.time) / (done - this.#began.done) * (total - done) / 1000;
    const left = seconds > 0 ? `${Math.ceil(seconds)} s left` : "";
    const line = [`${stage.padEnd(9)} [${bar}] ${done}/${total}`, note, left].filter(Boolean).join(
      "  ",
    );
    this.#draw(line);
    if (done === total) this.finish();
  }

  /** For a stage of unknown length. Off a terminal, it shows at most a line a second. */
  note(stage: string, text: string): void {
    const time = performance.now();
    if (stage === this.#stage && time - this.#began.time < (this.#terminal ? 50 : 1000)) return;
    [this.#stage, this.#began] = [stage, { time, done: 0 }];
    this.#draw(`${stage.padEnd(9)} ${text}`.trimEnd());
  }

  /** Ends the line that is being redrawn. */
  finish(): void {
    if (this.#open) console.error();
    this.#open = false;
  }

  #draw(line: string): void {
    if (!this.#terminal) return console.error(line);
    Deno.stderr.writeSync(new TextEncoder().encode(`\r${line}\x1b[K`));
    this.#open = true;
  }
}
