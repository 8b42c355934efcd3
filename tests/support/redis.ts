import { temporaryFolder, works } from "./processes.ts";

export const HAS_REDIS = await works("redis-server", "--version");

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** A Redis of its own on loopback, which can be killed and started again on what it had written. */
export async function startRedis() {
  const folder = temporaryFolder(), port = freePort();
  const settings = { port, bind: "127.0.0.1", dir: folder.path, appendonly: "yes", save: "" };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  let child;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      child = new Deno.Command("redis-server", { args, stdout: "piped", stderr: "null" }).spawn();
      let said = "";
      for await (const bytes of child.stdout.values({ preventCancel: true })) {
        if ((said += new TextDecoder().decode(bytes)).includes("Ready to accept")) return;
      }
      throw new Error(said);
    },
    async kill() {
      child?.kill("SIGKILL");
      await Promise.all([child?.status, child?.stdout.cancel()]);
      child = undefined;
    },
    async [Symbol.asyncDispose]() {
      await redis.kill();
      folder[Symbol.dispose]();
    },
  };
  await redis.start();
  return redis;
}
