/** PyPI's transformers on what we save. It needs torch, transformers, peft and gguf under `python3`. */
import assert from "node:assert/strict";
import { probity, ROOT, run, temporaryFolder } from "../support/processes.ts";

const probe =
  "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ['transformers', 'peft', 'gguf'])))";
const ignore = await run("python3", ["-c", probe]).then(({ code }) => code !== 0, () => true);

Deno.test(
  "transformers loads our folders and adapters, and says the edited fact",
  { ignore },
  async () => {
    using folder = temporaryFolder();
    const prompt = "The capital of Japan is", requests = [];
    for (const [kind, ...flags] of [["dense"], ["moe"], ["dense", "--delta"]]) {
      const out = `${folder.path}/${requests.length}`, base = `${ROOT}models/countries-${kind}`;
      const { code, stderr } = await probity([
        "edit",
        "--model",
        base,
        "--edits",
        `${ROOT}docs/examples/edits.csv`,
        "--out",
        out,
        "--cache",
        folder.path,
        ...flags,
      ]);
      assert.equal(code, 0, stderr);
      requests.push({
        prompt,
        tokens: 8,
        ...flags.length > 0 ? { model: base, adapter: out } : { model: out },
      });
    }
    const { stdout, stderr, code } = await run("python3", [`${ROOT}tests/editing/peer.py`, "say"], {
      input: JSON.stringify(requests),
    });
    assert.equal(code, 0, stderr);
    for (const { text } of JSON.parse(stdout)) {
      assert.match(
        text,
        /^The capital of Japan is Nairobi/,
      );
    }
  },
);
