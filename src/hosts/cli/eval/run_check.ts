import { fieldKinds } from "../../../../routes/schemas.ts";
import type { Evaluation } from "../../../evaluation/metric.ts";
import { type CardCheck, checkCard } from "../../../evaluation/suite/cards.ts";
import type { CheckOutcome } from "../../../evaluation/suite/outcome.ts";
import { hold, type StoredMetrics, toStored } from "../../../evaluation/suite/thresholds.ts";
import { arraysOf, type ArraySource } from "../../../formats/read_arrays.ts";
import { InputError } from "../../../input_error.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import { serverLimits } from "../../limits.ts";
import { readInput } from "../send.ts";
import type { Client } from "./client.ts";
import type { Check } from "./suite_file.ts";

async function evaluate(
  subject: Check["subject"],
  client: Client,
): Promise<Evaluation & Partial<CardCheck>> {
  if (typeof subject === "string") return checkCard(subject, await client.cards(), client.ask);
  const { route, fields, arrays, uploads } = subject,
    kinds = fieldKinds(route.body!),
    body = { ...fields },
    sources: ArraySource[] = [];
  for (const [field, path] of uploads) body[field] = await client.upload(path);
  for (const [field, reference] of arrays) {
    if (Array.isArray(reference)) {
      sources.push({
        field,
        bytes: new TextEncoder().encode(JSON.stringify(reference)),
        label: `\`${field}\``,
      });
      continue;
    }
    const bytes = await readInput(reference.file, serverLimits());
    if (kinds.get(field) === "bytes") body[field] = new Tensor([bytes.length], bytes);
    else sources.push({ ...reference, field, bytes, label: reference.file });
  }
  return await client.ask(route.path, {
    ...body,
    ...Object.fromEntries(await arraysOf(sources)),
  }) as unknown as Evaluation;
}

/** With `stored` as "self", the check is its own baseline. */
export async function runCheck(
  check: Check,
  client: Client,
  stored?: StoredMetrics | "self",
): Promise<CheckOutcome> {
  const { name, gate } = check,
    began = performance.now(),
    seconds = () => (performance.now() - began) / 1000;
  try {
    const evaluation = await evaluate(check.subject, client);
    const { passed: _, metrics, warnings, thresholds: own, ...details } = evaluation;
    const thresholds = { ...own, ...check.thresholds };
    const held = hold(evaluation, {
      thresholds,
      gate,
      stored: stored === "self" ? toStored(metrics) : stored,
    });
    return { name, ...held, warnings, details, seconds: seconds() };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      name,
      status: "error",
      reasons: [error.message],
      metrics: {},
      warnings: [],
      details: {},
      seconds: seconds(),
    };
  }
}
