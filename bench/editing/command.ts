import { fileURLToPath } from "node:url";
import type { EditReport } from "../../src/editing/report/compare.ts";

const MAIN = fileURLToPath(new URL("../../src/hosts/cli/main.ts", import.meta.url));

/** A folder for files and caches, in which `probity` runs. */
export class Scratch implements Disposable {
  readonly path = Deno.makeTempDirSync();
  /** Of the last command. On Linux; NaN elsewhere. */
  peakMegabytes = NaN;

  write(name: string, content: unknown): string {
    Deno.writeTextFileSync(
      `${this.path}/${name}`,
      typeof content === "string" ? content : JSON.stringify(content),
    );
    return name;
  }

  async run<Reply = EditReport & { settings: { layers?: number[] } }>(
    ...words: string[]
  ): Promise<Reply> {
    const args = ["run", "--allow-all", MAIN, ...words, "--json"];
    const child = new Deno.Command(Deno.execPath(), {
      args,
      cwd: this.path,
      env: { PROBITY_CACHE: `${this.path}/cache` },
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const watch = setInterval(async () => {
      const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
      this.peakMegabytes = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024 || this.peakMegabytes;
    }, 200);
    const { success, stdout, stderr } = await child.output().finally(() => clearInterval(watch));
    if (!success) throw new Error(new TextDecoder().decode(stderr));
    return JSON.parse(new TextDecoder().decode(stdout));
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.path, { recursive: true });
  }
}

export const percent = (share: number) => (100 * share).toFixed(1);

export const SCORE_COLUMNS = ["Efficacy", "Exact", "Paraphrase", "Neighbours", "Perplexity change"];

export function scoreCells({ metrics }: EditReport): string[] {
  const shares = ["efficacy", "exactEfficacy", "paraphrase", "neighbours"].map((name) =>
    percent(metrics[name].value)
  );
  return [...shares, `${percent(metrics.perplexityChange.value)}%`];
}
