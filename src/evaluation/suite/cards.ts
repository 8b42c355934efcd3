/** Holds a served model to what its card says, on fresh draws or problems. */
import { z } from "zod";
import { chunkOfScenarios } from "../../choice/accuracy.ts";
import { STANDARD_DESIGNS } from "../../choice/designs.ts";
import { EMULATORS } from "../../choice/emulator/model.ts";
import { InputError, quote } from "../../input_error.ts";
import { Random } from "../../numeric/random.ts";
import { Tensor } from "../../numeric/tensor.ts";
import { SAMPLER_KIND } from "../../sampling/model.ts";
import type { SampleReply } from "../../sampling/mod.ts";
import { type Evaluation, meanOf } from "../metric.ts";
import { essMetric } from "../weights.ts";
import type { Threshold } from "./thresholds.ts";

/** Posts a body to a route, and returns its reply. */
export type Ask = (path: string, body: object) => Promise<Record<string, unknown>>;

export interface CardCheck extends Evaluation {
  thresholds: Record<string, Threshold>;
}

const heldOut = <Row extends z.ZodRawShape>(row: Row) =>
  z.object({ heldOut: z.array(z.object(row)) });
const samplerCard = heldOut({ steps: z.int(), essFraction: z.number(), reliable: z.boolean() })
  .extend({ defaultSteps: z.int(), definition: z.unknown().optional() });
const emulatorCard = heldOut({ alternatives: z.int(), error: z.number() });

const languageCard = z.object({
  heldOut: z.object({ recall: z.number(), examples: z.record(z.string(), z.string()) }),
});

/** A card's figures are estimates too. */
const ESS_SLACK = 0.9, ERROR_SLACK = 1.5, RECALL_SLACK = 0.9;
const DRAWS = 4000, CASES = 24, LARGEST_CHECKED = 10, SEED = 20_000_003;

/** Its ESS at each step count that the card calls reliable, and the gate at its default. */
async function checkSampler(
  model: string,
  card: z.output<typeof samplerCard>,
  ask: Ask,
): Promise<CardCheck> {
  const draw = async (steps: number) =>
    await ask("/v1/samples", { model, steps, count: DRAWS, seed: SEED }) as unknown as SampleReply;
  const { samples, logWeights, target, warnings } = await draw(card.defaultSteps);
  // A user's own target has no true draws to compare with.
  const judged = card.definition
    ? { passed: true, metrics: {} }
    : await ask("/v1/evaluate/samples", {
      samples,
      logWeights,
      target,
    }) as unknown as Evaluation;
  const check: CardCheck = {
    passed: judged.passed && warnings.length === 0,
    metrics: judged.metrics,
    warnings,
    thresholds: {},
  };
  for (const { steps, essFraction } of card.heldOut.filter(({ reliable }) => reliable)) {
    check.metrics[`essFraction${steps}`] = essMetric((await draw(steps)).logWeights.data);
    check.thresholds[`essFraction${steps}`] = { min: ESS_SLACK * essFraction };
  }
  return check;
}

async function checkEmulator(
  model: string,
  family: string,
  card: z.output<typeof emulatorCard>,
  ask: Ask,
): Promise<CardCheck> {
  const check: CardCheck = { passed: true, metrics: {}, warnings: [], thresholds: {} };
  const designs = Object.values(STANDARD_DESIGNS);
  for (
    const { alternatives: K, error } of card.heldOut.filter((row) =>
      row.alternatives <= LARGEST_CHECKED
    )
  ) {
    const random = new Random(SEED, K),
      scenarios = Array.from({ length: CASES }, (_, i) => designs[i % designs.length](K, random));
    const { utilities, covariance } = chunkOfScenarios(scenarios, { method: "ep" });
    const problem = {
      utilities: new Tensor([CASES, K], utilities),
      covariance: new Tensor([CASES, K, K], covariance),
      errors: { family },
    };
    const { logProbabilities } = await ask("/v1/choice/probabilities", {
      ...problem,
      method: "emulator",
      model,
    });
    const { metrics } = await ask("/v1/evaluate/choice", {
      ...problem,
      logProbabilities,
    }) as unknown as Evaluation;
    const found = check.metrics[`error${K}`] = {
      ...metrics.logProbabilityError,
      passed: undefined,
    };
    check.thresholds[`error${K}`] = { max: Math.hypot(ERROR_SLACK * error, found.floor!) };
  }
  return check;
}

async function checkLanguageModel(
  model: string,
  { heldOut: { recall, examples } }: z.output<typeof languageCard>,
  ask: Ask,
): Promise<CardCheck> {
  const { completions } = await ask("/v1/editing/generate", {
    model,
    prompt: Object.keys(examples),
  }) as { completions: { text: string }[] };
  const right = Float64Array.from(
    Object.values(examples),
    (answer, i) => +completions[i].text.startsWith(` ${answer}.`),
  );
  const metrics = { recall: meanOf(right, { better: "higher", range: [0, 1] }) };
  return {
    passed: true,
    metrics,
    warnings: [],
    thresholds: { recall: { min: RECALL_SLACK * recall } },
  };
}

export function checkCard(
  name: string,
  cards: { name: string; kind: string }[],
  ask: Ask,
): Promise<CardCheck> {
  const card = cards.find((each) => each.name === name);
  if (!card) {
    throw new InputError(
      `There is no model ${quote(name)}. There are ${cards.map((each) => each.name).join(", ")}.`,
    );
  }
  const family = Object.entries(EMULATORS).find(([, { kind }]) => kind === card.kind)?.[0];
  const sampler = card.kind === SAMPLER_KIND && samplerCard.safeParse(card).data;
  const emulator = family && emulatorCard.safeParse(card).data;
  const language = languageCard.safeParse(card).data;
  if (language) return checkLanguageModel(name, language, ask);
  if (sampler) return checkSampler(name, sampler, ask);
  if (emulator) return checkEmulator(name, family, emulator, ask);
  throw new InputError(`The card of ${quote(name)} has no held-out figures to check.`);
}
