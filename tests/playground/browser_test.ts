import assert from "node:assert/strict";
import { assertClose } from "../support/numbers.ts";
import { radialModel } from "../support/onnx.ts";
import { hasR, ROOT, run, startServer, temporaryFolder, works } from "../support/processes.ts";
import { BROWSER_TEST, drop, figure, numberIn, rowsOf, settled, startSite } from "./browser.ts";

const COMMUTE = Deno.readTextFileSync(`${ROOT}docs/examples/commute.csv`);
/** It has what is special to HTML, the shell, curl's -F, R and Python. */
const HOSTILE = `<img src=x>'"$(exit);,%s{é}\\`;
const KEY = "key-for-the-test";

const LANGUAGES = {
  curl: { command: ["sh", "-e"], found: await works("curl", "--version") },
  Python: { command: ["python3"], found: await works("python3", "--version") },
  R: { command: ["Rscript"], found: await hasR("curl", "jsonlite") },
};

const verdictOf = (page) => page.textContent(".panel:not([hidden]) .verdict strong");
const refusalOf = (page) => page.textContent(".panel:not([hidden]) [role=alert]");

async function click(page, name) {
  await page.getByRole("button", { name, exact: true }).click();
  await settled(page);
}

async function post(url, body) {
  return await (await fetch(url, { method: "POST", body: JSON.stringify(body) })).json();
}

/** Runs the code on show in each language, in a folder that holds only `files`. */
async function checkSnippets(t, page, expected, files = {}) {
  for (const [language, { command: [program, ...flags], found }] of Object.entries(LANGUAGES)) {
    await t.step({
      name: `its ${language} runs`,
      ignore: !found,
      async fn() {
        using folder = temporaryFolder();
        await page.getByRole("radio", { name: language, exact: true }).check();
        const script = await page.textContent(".panel:not([hidden]) pre");
        assert.ok(!script.includes(KEY));
        for (const [name, content] of Object.entries({ ...files, script })) {
          Deno.writeTextFileSync(`${folder.path}/${name}`, content);
        }
        const { code, stdout, stderr } = await run(program, [...flags, "script"], {
          cwd: folder.path,
          env: { PROBITY_KEY: KEY, LC_ALL: "C.UTF-8" },
        });
        assert.equal(code, 0, stderr);
        // R prints seven digits at most.
        const numbers = stdout.match(/-?\d+\.\d+/g)?.map(Number) ?? [];
        for (const wanted of expected) {
          const printed = typeof wanted === "string"
            ? stdout.includes(wanted)
            : numbers.some((number) => Math.abs(number - wanted) < 2e-6);
          assert.ok(printed, `${wanted} is not in ${stdout}`);
        }
      },
    });
  }
}

Deno.test("the playground, in Chromium", BROWSER_TEST, async (t) => {
  await using site = await startSite();
  const formula = "mode ~ cost + time | income";
  const fit = await post(`${site.url}/v1/choice/fit`, { data: COMMUTE, formula });

  await t.step("the example's fit and substitution are the API's", async () => {
    await using page = await site.open("/");
    await settled(page);
    assert.equal(await verdictOf(page), "Converged");
    assert.deepEqual(
      (await rowsOf(page, "Coefficients")).map((
        [name, ...cells],
      ) => [name, ...cells.slice(0, 2).map(numberIn)]),
      fit.coefficients.map(({ name, estimate, standardError }) => [
        name,
        ...[estimate, standardError].map((x) => Number(x.toPrecision(3))),
      ]),
    );
    await page.getByLabel("Variable to change").selectOption("time");
    await page.getByLabel("Alternative to change").selectOption("rail");
    await settled(page);
    const { scenarios: [{ changes }] } = await post(`${site.url}/v1/choice/predict`, {
      model: fit,
      data: COMMUTE,
      scenarios: [{ set: [{ variable: "time", alternative: "rail", to: "time * 1.1" }] }],
    });
    assertClose(
      (await rowsOf(page, "Substitution")).map((row) => numberIn(row[2])),
      changes.map(({ estimate }) => 100 * estimate),
      0.0051,
    );

    await page.getByLabel("Formula").fill("mode ~ price");
    await page.keyboard.press("Enter");
    assert.match(await refusalOf(page), /^422.*price/);
    assert.deepEqual(await rowsOf(page, "Coefficients"), []);
    await click(page, "Use the example");
    assert.equal(numberIn(await figure(page, "Log-likelihood")), +fit.logLikelihood.toFixed(2));
  });

  await t.step("a dropped table is fitted, and its text stays text", async (t) => {
    await using page = await site.open("/");
    await settled(page);
    const cell = (text) => `"${text.replaceAll('"', '""')}"`, name = `-${HOSTILE}.csv`;
    const rows = COMMUTE.trim().split("\n").slice(1).flatMap((line) => {
      const [person, mode, , ...values] = line.split(",");
      return ["bus", "car", "rail"].map((each, k) =>
        [person, k ? each : cell(HOSTILE), +(each === mode), values[k], values[3 + k]].join()
      );
    });
    const files = { [name]: ["person,mode,chosen,cost,time", ...rows].join("\n") };
    await drop(page, files);
    await page.getByText(`Against ${HOSTILE},`).waitFor();
    await settled(page);
    assert.equal(await page.getByLabel("Formula").inputValue(), "chosen ~ cost + time");
    assert.equal((await rowsOf(page, "Substitution"))[0][0], HOSTILE);
    assert.equal(await page.locator("main img").count(), 0);

    const wide = await post(`${site.url}/v1/choice/fit`, {
      data: COMMUTE,
      formula: "mode ~ cost + time",
    });
    const { scenarios: [{ shares }] } = await post(`${site.url}/v1/choice/predict`, {
      model: wide,
      data: COMMUTE,
      scenarios: [{ set: [{ variable: "cost", alternative: "bus", to: "cost * 0.5" }] }],
    });
    await checkSnippets(t, page, [wide.coefficients[2].estimate, shares[0].estimate], files);
  });

  await t.step("shares follow the slider by Sheppard's formula", async (t) => {
    await using page = await site.open("/#/shares");
    const slider = page.getByRole("slider", { name: "Correlation between the buses" });
    const car = (correlation) => 1 / 4 + Math.asin((1 + correlation) / 2) / (2 * Math.PI);
    const shown = async () => numberIn((await rowsOf(page, "Shares"))[2][1]);
    await page.getByRole("slider", { name: "Utility of the red bus" }).fill("0");
    await slider.press("End");
    await settled(page);
    assertClose([await shown()], [car(0.99)], 1e-6);

    // This request is never answered, so the page has to give it up.
    const held = Promise.withResolvers(), abandoned = page.waitForEvent("requestfailed");
    await page.route("**/probabilities", held.resolve, { times: 1 });
    await slider.fill("0.2");
    await held.promise;
    await slider.fill("-0.5");
    assert.equal((await abandoned).postDataJSON().covariance[0][1], 0.2);
    await settled(page);
    assertClose([await shown()], [car(-0.5)], 1e-6);
    await checkSnippets(t, page, [car(-0.5)]);
  });

  await t.step("samples show the API's verdict at each number of steps", async (t) => {
    await using page = await site.open("/#/samples");
    await settled(page);
    assert.equal(await page.locator(".draws circle").count(), 2000);
    const enclosed = () =>
      page.evaluate(() => {
        const outer = document.querySelector(".contour");
        const dots = [...document.querySelectorAll(".draws circle")];
        const place = (dot) => new DOMPoint(dot.getAttribute("cx"), dot.getAttribute("cy"));
        return dots.filter((dot) => outer.isPointInFill(place(dot))).length;
      });
    const inOneStep = await enclosed();
    await page.getByRole("slider", { name: "Steps" }).fill("4");
    await settled(page);
    const inFourSteps = await enclosed();
    assert.ok(inFourSteps > Math.max(inOneStep, 1950), `${inOneStep}, and then ${inFourSteps}`);
    const { diagnostics } = await post(`${site.url}/v1/samples`, {
      model: "gmm40-osds",
      count: 2000,
      steps: 4,
      seed: 1,
    });
    assert.equal(await verdictOf(page), "Reliable");
    assert.equal(
      await figure(page, "Effective sample size"),
      `${(100 * diagnostics.essFraction).toFixed(1)}%`,
    );
    await checkSnippets(t, page, [diagnostics.essFraction]);

    await page.getByRole("slider", { name: "Steps" }).fill("1");
    await page.getByLabel("Sampler").selectOption("funnel10-osds");
    await settled(page);
    assert.equal(await verdictOf(page), "Not reliable");
    assert.match(await page.textContent(".warnings"), /heavy_tail|unreliable_steps/);
    await page.getByLabel("Seed").fill("-1");
    assert.match(await refusalOf(page), /^422.*seed/);
  });

  await t.step("the audit tells the examples apart, and takes a user's model", async (t) => {
    await using page = await site.open("/#/audit");
    await click(page, "Sound example");
    assert.equal(await verdictOf(page), "Equivariant");
    assert.equal(await figure(page, "Elements within it"), "16 of 16");
    const reply = page.waitForResponse("**/audit");
    await click(page, "Biased example");
    const { value } = (await (await reply).json()).metrics.relativeError;
    assert.equal(await verdictOf(page), "Failed the audit");
    assert.equal(await figure(page, "Relative error"), value.toPrecision(3));
    await checkSnippets(t, page, [value]);

    const sample = (i) => Array.from({ length: 5 }, (_, j) => [i / 3, Math.sin(j), j / 4]);
    await page.getByRole("textbox", { name: "Group" }).fill("S(5)");
    for (const side of ["inputs", "outputs"]) {
      await page.getByLabel(`Action on ${side}`).selectOption("permute");
    }
    await drop(page, {
      "own.onnx": radialModel(0.1),
      "own.json": JSON.stringify([1, 2].map(sample)),
    });
    await settled(page);
    assert.equal(await verdictOf(page), "Equivariant");
    await page.getByLabel("Input axes").fill("2");
    await click(page, "Audit");
    assert.match(await refusalOf(page), /^422/);
  });

  await t.step("with a key, an edit shows its progress and its before and after", async (t) => {
    await using guarded = await startServer({ PROBITY_KEYS: KEY }, "--threads", "1");
    await using page = await site.open("/#/edit", {
      origin: guarded.url,
    });
    assert.match(await refusalOf(page), /^401 UnauthorizedThe API key is missing/);
    await page.getByLabel("Key for this server").fill(KEY);
    await page.keyboard.press("Enter");
    await page.waitForSelector("#edit .empty");
    await page.reload();
    await settled(page);

    await page.getByRole("button", { name: "Run the edit" }).click();
    await page.waitForSelector("[aria-busy=true] progress");
    await settled(page);
    assert.equal(await figure(page, "Edits that hold"), "0% → 100%");
    assert.deepEqual(
      (await rowsOf(page, "Before and after"))[1].slice(0, 4),
      ["The capital of Japan is", " Tokyo.", " Nairobi.", "holds"],
    );
    await checkSnippets(t, page, ["scoring after", " Nairobi."]);

    await page.getByLabel("One fact").check();
    await click(page, "Run the edit");
    assert.deepEqual((await rowsOf(page, "Before and after"))[0].slice(1, 3), [" Lima.", " Oslo."]);
    await page.getByLabel("Subject", { exact: true }).fill("<img src=x>");
    await click(page, "Run the edit");
    assert.match(await refusalOf(page), /^422.*<img src=x>/);
  });

  await t.step("an edit can be cancelled", async () => {
    await using page = await site.open("/#/edit");
    await settled(page);
    // Nothing of this model is cached, so its job outlasts the click.
    await page.getByRole("combobox", { name: "Model" }).selectOption("countries-moe");
    await page.getByRole("button", { name: "Run the edit" }).click();
    await click(page, "Cancel");
    assert.equal(await page.textContent("#edit .result"), "The job was cancelled.");
    assert.equal((await (await fetch(`${site.url}/v1/jobs`)).json()).jobs[0].state, "cancelled");
  });

  await t.step("a proxy's refusal is shown, and a phone needs no sideways scrolling", async () => {
    await using page = await site.open("/", { viewport: { width: 360, height: 700 } });
    for (const name of ["Fit", "Shares", "Sample", "Audit", "Edit"]) {
      await page.getByRole("link", { name, exact: true }).press("Enter");
      await page.waitForSelector(`[aria-current]:text-is("${name}")`);
      await settled(page);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360, name);
    }
    const headers = { "retry-after": "30" };
    await page.route(
      "**/v1/files",
      (route) => route.fulfill({ status: 503, headers, body: "<p>" }),
    );
    await click(page, "Run the edit");
    assert.match(await refusalOf(page), /^503.*Try again in 30 seconds/);
  });

  await t.step("the reference has every operation, a filter and deep links", async () => {
    await using page = await site.open("/docs#choiceProbabilities.errors.df");
    const linked = await page.locator(".linked").innerText();
    assert.match(linked, /^df\s+number\s*> 0\s+For t: the degrees of freedom/);
    const { paths } = await (await fetch(`${site.url}/openapi.json`)).json();
    const ids = (selector) => page.locator(selector).evaluateAll((all) => all.map(({ id }) => id));
    assert.deepEqual(
      (await ids("article")).sort(),
      Object.values(paths).flatMap(Object.values).map(({ operationId }) => operationId).sort(),
    );
    const anchors = await ids("[id]");
    assert.deepEqual(anchors.filter((id, i) => anchors.indexOf(id) < i), []);
    assert.match(await page.textContent('[id="submitJob.edit.edits"]'), /^editsrequired/);
    await page.getByLabel("Filter").fill("post willingnessToPay");
    assert.deepEqual(await ids("article"), ["choicePredict"]);
  });
});
