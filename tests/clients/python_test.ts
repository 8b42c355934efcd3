import { works } from "../support/processes.ts";
import { clientSetting } from "./setting.ts";

Deno.test("the Python package, and UM-Bridge's own client", {
  ignore: !await works("python3", "-c", "import flit_core, pandas, pip, scipy, umbridge"),
}, async (t) => {
  await using setting = await clientSetting("PYTHONPATH");
  const { path, runExamples, succeed } = setting;
  const offline = ["--no-index", "--no-deps", "--no-build-isolation"];
  await succeed("python3", [
    "-m",
    "pip",
    "install",
    ...offline,
    "--target",
    path,
    "./clients/python",
  ]);

  await t.step(
    "pass their suite",
    () => succeed("python3", ["-m", "unittest", "discover", "-s", "tests/clients/python"]),
  );
  await t.step("run the manual's examples", () => runExamples("python", "python3"));
});
