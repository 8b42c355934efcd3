import assert from "node:assert/strict";
import { range } from "../support/numbers.ts";
import { run, temporaryFolder } from "../support/processes.ts";

Deno.test("a process keeps its exit code when it ends just after a thread that looked for a GPU", async () => {
  using folder = temporaryFolder();
  Deno.writeTextFileSync(
    `${folder.path}/thread.js`,
    `import { gpuHost } from "${import.meta.resolve("../../src/hosts/deno/hardware.ts")}";
    onmessage = async () => postMessage({ result: !await gpuHost.gpu.requestAdapter() });`,
  );
  Deno.writeTextFileSync(
    `${folder.path}/main.js`,
    `import { onThread } from "${import.meta.resolve("../../src/hosts/deno/thread.ts")}";
    await onThread(new URL("thread.js", import.meta.url), {}, {});
    for (const end = performance.now() + Number(Deno.args[0]); performance.now() < end;);
    Deno.exit(3);`,
  );
  const ended = await Promise.all(
    range(24).map((k) => run(Deno.execPath(), ["run", "-A", `${folder.path}/main.js`, `${k / 3}`])),
  );
  assert.deepEqual(ended.map(({ code }) => code), Array(24).fill(3));
});
