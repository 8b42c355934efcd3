import { fileURLToPath } from "node:url";
import type { LikelihoodRequest } from "../src/choice/mod.ts";
import { jsonPieces } from "../src/formats/write_json.ts";

/** bayesm's `ghkvec` on a request: its median time over `runs`, and its log probabilities. */
export async function runPeer(
  request: LikelihoodRequest,
  runs: number,
): Promise<{ seconds: number; logs: number[] }> {
  const args = [fileURLToPath(new URL("ghkvec.R", import.meta.url)), String(runs)];
  try {
    const child = new Deno.Command("Rscript", { args, stdin: "piped", stdout: "piped" }).spawn();
    await new Blob([...jsonPieces(request)]).stream().pipeTo(child.stdin);
    return await new Response(child.stdout).json();
  } catch (cause) {
    throw new Error("This needs R with bayesm and jsonlite (r-cran-bayesm, r-cran-jsonlite).", {
      cause,
    });
  }
}
