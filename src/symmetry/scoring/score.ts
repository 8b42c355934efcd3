/** One request to a scorer: its outputs, and how far they can be trusted. */
import type { TableOptions } from "../../formats/tables/options.ts";
import { InputError, quote, refuseOver, within } from "../../input_error.ts";
import { type NumberArray, Tensor } from "../../numeric/tensor.ts";
import type { Warning } from "../../warning.ts";
import type { ScorerCard } from "./card.ts";
import { CHECKPOINT_FILE } from "./checkpoints/task.ts";
import type { ScoredChunk } from "./chunk.ts";
import { contentOf, skippedWarning, unpacked } from "./data/collection.ts";
import { readRows } from "./data/columns.ts";
import type { Inputs, NamedFile } from "./design.ts";
import { countOf, type ScoringEngine } from "./engine.ts";
import { IMAGE_FILE } from "./images/task.ts";
import { FAR } from "./novelty.ts";
import { checkFinite, firstNotFinite } from "./rows.ts";

/** A strict model's rounding errors are a hundred times smaller than this. */
const INEXACT = 1e-4, MOST_NAMED = 5;

export interface ScoreRequest {
  model: string;
  inputs?: Tensor;
  files?: NamedFile[];
  file?: TableOptions;
  embed?: boolean;
}

async function inputsOf(
  { inputs, files, file: options }: ScoreRequest,
  { architecture, columns }: ScorerCard,
  mostBytes: number,
  warnings: Warning[],
): Promise<Inputs> {
  if (!inputs === !files) throw new InputError("Give either `inputs` or `files`.");
  if (inputs) {
    checkFinite(inputs, "inputs");
    return inputs.shape.length === 1 && inputs.shape[0] > 0
      ? new Tensor([1, inputs.shape[0]], inputs.data)
      : inputs;
  }
  const pattern = "group" in architecture
      ? /./
      : "hues" in architecture
      ? IMAGE_FILE
      : CHECKPOINT_FILE,
    all: NamedFile[] = [],
    others: string[] = [];
  for (const file of files!) {
    const folder = await within(
        quote(file.name),
        () => unpacked(file.bytes, mostBytes / files!.length),
      ),
      before = all.length;
    if (!folder) all.push(file);
    for (const [name, own] of folder ?? []) {
      if (pattern.test(name)) all.push({ name, bytes: contentOf(name, own) });
      else others.push(name);
    }
    if (all.length > before) continue;
    throw new InputError(
      `The archive ${quote(file.name)} has no ${
        pattern === IMAGE_FILE ? ".png or .jpg" : ".safetensors"
      } files.`,
    );
  }
  warnings.push(...skippedWarning(others));
  if ("group" in architecture) {
    if (all.length !== 1) {
      throw new InputError(
        `This model takes one table or array, but there are ${all.length} files.`,
      );
    }
    const [{ name, bytes }] = all,
      { rows, byPosition } = await within(
        quote(name),
        () => readRows(bytes, columns?.inputs, options),
      );
    if (byPosition) {
      warnings.push({
        code: "columns_by_position",
        message: `No column has a name that the fit saw, such as ${
          quote(columns!.inputs![0])
        }, so they were taken in order.`,
      });
    }
    return rows;
  }
  return all;
}

function farWarning(novelty: NumberArray, names?: string[]): Warning[] {
  const far: number[] = [];
  for (let i = 0; i < novelty.length; i++) if (!(novelty[i] <= FAR)) far.push(i);
  if (far.length === 0) return [];
  const shown = far.slice(0, MOST_NAMED).map((i) => names ? quote(names[i]) : `inputs[${i}]`).join(
    ", ",
  );
  const message = `${far.length} of ${novelty.length} inputs ${
    far.length > 1 ? "are" : "is"
  } far from the training data, where the held-out error says little: ${shown}${
    far.length > MOST_NAMED ? " and others" : ""
  }.`;
  return [{ code: "far_from_training", message }];
}

export async function score(engine: ScoringEngine, request: ScoreRequest, signal?: AbortSignal) {
  const served = await engine.scorer(request.model),
    { card } = served,
    { limits } = engine.host,
    warnings = [...card.warnings];
  const inputs = await inputsOf(request, card, limits.unpackedBytes, warnings),
    count = countOf(inputs);
  if (count === 0) throw new InputError("There is nothing to score.");
  const { design, head } = engine.here.open(served.stored),
    arrays: Partial<Record<"raw" | "outputs" | "novelty" | "embeddings", Tensor>> = {};
  let first: ScoredChunk | undefined, caveat: Warning | undefined;
  await engine.run(served, inputs, !!request.embed, (chunk, place) => {
    first ??= chunk;
    caveat ??= chunk.caveat;
    for (
      const name of [
        "outputs",
        "novelty",
        "embeddings",
        ...head.kind === "rank" ? ["raw"] : [],
      ] as (keyof typeof arrays)[]
    ) {
      const values = chunk[name], width = (values?.length ?? 0) / chunk.novelty.length;
      refuseOver(
        count * width,
        limits.replyValues,
        `The count of numbers in \`${name}\``,
        "Send fewer at once.",
      );
      if (values) {
        (arrays[name] ??= new Tensor(
          name === "novelty" ? [count] : [count, width],
          new Float64Array(count * width),
        )).data.set(values, place * width);
      }
    }
  }, signal);

  const { raw, outputs, novelty, embeddings } = arrays,
    names = Array.isArray(inputs) ? inputs.map(({ name }) => name) : undefined;
  const relativeError = first!.equivarianceError!, { classes } = card;
  warnings.push(...farWarning(novelty!.data, names), ...caveat ? [caveat] : []);
  if (firstNotFinite(outputs!.data) >= 0) {
    warnings.push({
      code: "overflow",
      message:
        "Some inputs are so large that their outputs overflowed, and are null. Check their units.",
    });
  } else if (design.strict && relativeError > INEXACT) {
    warnings.push({
      code: "lost_precision",
      message: `On these inputs, rounding breaks the symmetry by ${
        relativeError.toPrecision(2)
      } of the outputs. They may be too large, or need a boost to their rest frame.`,
    });
  }
  const worth = (i: number) => Number.isNaN(raw!.data[i]) ? -Infinity : raw!.data[i];
  const likeliest = (i: number) => {
    const shares = outputs!.data.subarray(i * head.width, (i + 1) * head.width);
    return classes![shares.indexOf(Math.max(...shares))] ?? null;
  };
  return {
    model: request.model,
    method: card.method,
    outputs: outputs!,
    columns: classes ?? card.columns?.outputs,
    labels: classes && Array.from({ length: count }, (_, i) => likeliest(i)),
    ranking: raw && [...raw.data.keys()].sort((a, b) => worth(b) - worth(a)),
    names,
    embeddings,
    novelty: novelty!,
    heldOut: card.heldOut,
    equivariance: {
      group: design.group,
      strict: design.strict,
      relativeError,
      heldOut: card.equivariance.trained,
    },
    warnings,
  };
}

export type Scores = Awaited<ReturnType<typeof score>>;
