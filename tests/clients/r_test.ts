import assert from "node:assert/strict";
import { hasR, ROOT } from "../support/processes.ts";
import { clientSetting } from "./setting.ts";

/** R CMD check looks for dependency cycles in R's repositories. This points it at an empty one. */
function offlineProfile(folder) {
  Deno.mkdirSync(`${folder}/src/contrib`, { recursive: true });
  Deno.writeTextFileSync(`${folder}/src/contrib/PACKAGES`, "");
  const repositories = ["CRAN", "BioCsoft", "BioCann", "BioCexp"].map((name) =>
    `${name} = "file://${folder}"`
  );
  Deno.writeTextFileSync(`${folder}/profile.R`, `options(repos = c(${repositories}))\n`);
  return `${folder}/profile.R`;
}

Deno.test("the R package", {
  ignore: !await hasR("curl", "jsonlite", "AER", "mvtnorm", "testthat", "tibble"),
}, async (t) => {
  await using setting = await clientSetting("R_LIBS");
  const { path, runExamples, succeed } = setting;
  await succeed("R", ["CMD", "INSTALL", `--library=${path}`, "clients/r"]);

  await t.step(
    "passes its suite",
    () => succeed("Rscript", ["-e", 'testthat::test_dir("tests/clients/r", reporter = "check")']),
  );
  await t.step("runs the manual's examples", () => runExamples("r", "Rscript"));
  await t.step("passes R CMD check", async () => {
    const cwd = Deno.makeTempDirSync({ dir: path }), env = { R_PROFILE_USER: offlineProfile(cwd) };
    await succeed("R", ["CMD", "build", `${ROOT}clients/r`], { cwd });
    const { name } = [...Deno.readDirSync(cwd)].find(({ name }) => name.endsWith(".tar.gz"));
    assert.match(
      await succeed("R", ["CMD", "check", "--no-manual", name], { cwd, env }),
      /Status: OK/,
    );
  });
});
