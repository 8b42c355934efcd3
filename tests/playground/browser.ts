/** Chromium, and a real server for it to look at. */
import assert from "node:assert/strict";
import { run, startServer, works } from "../support/processes.ts";

export const BROWSER_TEST = {
  ignore: !await works("chromium", "--version"),
  sanitizeResources: false,
  sanitizeOps: false,
};

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export async function startSite() {
  await using stack = new AsyncDisposableStack();
  const server = stack.use(await startServer("--threads", "1"));
  const { chromium } = await import("playwright-core");
  const executablePath = (await run("sh", ["-c", "command -v chromium"])).stdout.trim();
  const browser = await chromium.launch({ executablePath, args: FLAGS });
  stack.defer(() => browser.close());

  /** Closing the page asserts that it logged no error, and asked nothing of another origin. */
  async function open(path, { origin = server.url, ...options } = {}) {
    const page = await browser.newPage(options), faults = [];
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("console", (message) => {
      // Chromium logs each refusal by the API, which some tests ask for.
      const refusal = message.location().url.startsWith(`${origin}/v1/`);
      if (message.type() === "error" && !refusal) faults.push(message.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== origin) faults.push(request.url());
    });
    await page.goto(origin + path);
    page[Symbol.asyncDispose] = async () => {
      await page.close();
      assert.deepEqual(faults, []);
    };
    return page;
  }

  const held = stack.move();
  return { url: server.url, open, [Symbol.asyncDispose]: () => held.disposeAsync() };
}

/** Waits until the panel on show has its answer. */
export function settled(page) {
  return page.waitForSelector(".panel:not([hidden]):not(:has([aria-busy=true])) .result > *");
}

/** `files` maps names to text or bytes. */
export async function drop(page, files) {
  const entries = Object.entries(files).map((
    [name, content],
  ) => [name, typeof content === "string" ? content : [...content]]);
  const dataTransfer = await page.evaluateHandle((entries) => {
    const transfer = new DataTransfer();
    for (const [name, content] of entries) {
      const part = typeof content === "string" ? content : Uint8Array.from(content);
      transfer.items.add(new File([part], name));
    }
    return transfer;
  }, entries);
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

export const numberIn = (text) => Number(/-?[\d.]+(e[-+]\d+)?/.exec(text.replaceAll("−", "-"))[0]);

export async function figure(page, label) {
  return await page.locator(`dt:text-is("${label}") + dd`).textContent();
}

export function rowsOf(page, title) {
  return page.locator(`.card:has(> h3:text-is("${title}")) tbody tr`).evaluateAll((rows) =>
    rows.map(({ cells }) => [...cells].map((cell) => cell.textContent))
  );
}
