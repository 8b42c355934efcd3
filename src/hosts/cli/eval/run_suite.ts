import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createApp } from "../../../../routes/app.ts";
import type { CheckOutcome } from "../../../evaluation/suite/outcome.ts";
import {
  junit,
  markdown,
  METRIC_COLUMNS,
  metricRows,
  notesOf,
  tally,
} from "../../../evaluation/suite/reports.ts";
import {
  BASELINE_VERSION,
  baselineSchema,
  type StoredMetrics,
  toStored,
} from "../../../evaluation/suite/thresholds.ts";
import { printable } from "../../../formats/escape.ts";
import { parseWhole } from "../../../formats/json_slices.ts";
import { InputError } from "../../../input_error.ts";
import { remove, statOf } from "../../../jobs/disk.ts";
import { userCache } from "../../deno/disk_memo.ts";
import { denoServices } from "../../deno/services.ts";
import type { Arguments } from "../command.ts";
import { readInput } from "../send.ts";
import { optionsFrom } from "../service_flags.ts";
import { table } from "../table.ts";
import { writeAtomically } from "../write_atomically.ts";
import { clientOf, remote } from "./client.ts";
import { runCheck } from "./run_check.ts";
import { readSuite } from "./suite_file.ts";

const SMALL_FILE = { bodyBytes: 2 ** 22 };
const LABELS = { passed: "PASS ", failed: "FAIL ", error: "ERROR" };

async function readBaseline(path: string): Promise<Map<string, StoredMetrics>> {
  if (!statOf(path)) return new Map();
  const { data } = baselineSchema.safeParse(parseWhole(await readInput(path, SMALL_FILE), path));
  if (data) return new Map(data.checks.map(({ name, metrics }) => [name, metrics]));
  throw new InputError(
    `${path} is not a baseline, or needs a newer Probity. Remove it, or name another \`baseline\`.`,
  );
}

function save(path: string, text: string): void {
  try {
    Deno.mkdirSync(dirname(path), { recursive: true });
    writeAtomically(path, new TextEncoder().encode(text));
  } catch (error) {
    throw new InputError(`Cannot write ${path}: ${(error as Error).message}`);
  }
}

/** No line begins with a user's text, which a CI runner could take for a command. */
function shown(check: CheckOutcome): string {
  const rows = metricRows(check),
    lines = rows.length ? table([METRIC_COLUMNS, ...rows]).split("\n") : [];
  const notes = notesOf(check).map((note) => `> ${note}`);
  return [
    `${LABELS[check.status]} ${check.name}`,
    ...[...lines, ...notes].map((line) => `      ${line}`),
    "",
  ].map(printable).join("\n");
}

/** Returns the exit code. */
export async function runSuite(args: Arguments): Promise<number> {
  const suite = readSuite(args.operand, await readInput(args.operand, SMALL_FILE)),
    url = args.text("url");
  if (url !== undefined && args.has("models")) {
    throw new InputError("--models has no effect with --url. Give it to the server.");
  }
  const baseline = await readBaseline(suite.baselinePath), updating = args.has("update-baseline");
  const data = { path: join(tmpdir(), `probity-${crypto.randomUUID()}`), cache: userCache() };
  using _ = { [Symbol.dispose]: () => remove(data.path) };
  using services = url === undefined ? denoServices(optionsFrom(args, { data })) : undefined;
  const client = clientOf(services ? createApp(services).request : remote(url!)),
    checks: CheckOutcome[] = [];
  for (const check of suite.checks) {
    const outcome = await runCheck(check, client, updating ? "self" : baseline.get(check.name));
    checks.push(outcome);
    if (args.has("json")) console.error(printable(`${LABELS[outcome.status]} ${check.name}`));
    else console.log(shown(outcome));
  }
  const code = checks.some(({ status }) => status === "error")
    ? 2
    : +checks.some(({ status }) => status === "failed");
  console.log(
    args.has("json")
      ? JSON.stringify({ name: suite.name, passed: code === 0, checks })
      : `${tally(checks)}.`,
  );
  for (const [flag, report] of Object.entries({ junit, markdown })) {
    if (args.has(flag)) save(args.text(flag)!, report(suite.name, checks));
  }
  if (updating && code === 2) {
    console.error("The baseline is unchanged, because a check could not be made.");
  } else if (updating) {
    const stored = checks.map(({ name, metrics }) => ({ name, metrics: toStored(metrics) }));
    save(
      suite.baselinePath,
      `${JSON.stringify({ formatVersion: BASELINE_VERSION, checks: stored }, null, 2)}\n`,
    );
    console.error(`Stored the baseline in ${suite.baselinePath}`);
  }
  return code;
}
