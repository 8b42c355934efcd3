import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../src/hosts/cli/main.ts", import.meta.url));

/** A folder for files and caches, in which `probity` runs. */
export class Scratch implements Disposable {
  /** Of the last command. On Linux; NaN elsewhere. */
  peakMegabytes = NaN;

  constructor(readonly path = Deno.makeTempDirSync()) {
    Deno.mkdirSync(path, { recursive: true });
  }

  write(name: string, content: unknown): string {
    Deno.writeTextFileSync(
      `${this.path}/${name}`,
      typeof content === "string" ? content : JSON.stringify(content),
    );
    return name;
  }

  async run<Reply>(...words: string[]): Promise<Reply> {
    return JSON.parse(await this.text(...words, "--json"));
  }

  async text(...words: string[]): Promise<string> {
    const args = ["run", "--allow-all", MAIN, ...words];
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
    return new TextDecoder().decode(stdout);
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.path, { recursive: true });
  }
}
