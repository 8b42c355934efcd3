/** Low-rank changes to a checkpoint's linear layers, stored as a PEFT LoRA adapter. */
import { z } from "zod";
import { type Folder, jsonFile, type Output, piecesOf } from "../../formats/stored_file.ts";
import { InputError, quote } from "../../input_error.ts";
import { type Algebra, Dense } from "../../numeric/algebra.ts";
import { layoutOf } from "../model/layout.ts";
import type { Checkpoint, Weight } from "./checkpoint.ts";
import { readObject, readWeights, weightPieces } from "./huggingface.ts";

export const ADAPTER_CONFIG = "adapter_config.json";
const ADAPTER_WEIGHTS = "adapter_model.safetensors", PREFIX = "base_model.model.";

/** The change is the sum, over their rows, of an output times an input. */
export interface LowRank {
  outputs: Dense;
  inputs: Dense;
}

/** By module. */
export type Delta = Map<string, LowRank>;

/** The rank never grows past the number of outputs. */
export function addChange(algebra: Algebra, delta: Delta, module: string, change: LowRank): void {
  const both = [delta.get(module) ?? [], change].flat();
  const outputs = Dense.stack(both.map((each) => each.outputs)),
    inputs = Dense.stack(both.map((each) => each.inputs));
  const { rows, columns } = outputs;
  delta.set(
    module,
    rows <= columns ? { outputs, inputs } : {
      outputs: new Dense(columns, columns).plusIdentity(1),
      inputs: algebra.outer(outputs, inputs),
    },
  );
}

export function withDelta(algebra: Algebra, checkpoint: Checkpoint, delta: Delta): Checkpoint {
  const weights = new Map(checkpoint.weights);
  for (const [module, { outputs, inputs }] of delta) {
    const [left, right] = checkpoint.architecture.family === "gpt2" && module !== "lm_head"
      ? [inputs, outputs]
      : [outputs, inputs];
    const weight = weights.get(`${module}.weight`);
    if (
      String(weight?.shape) !== String([left.columns, right.columns]) || left.rows !== right.rows
    ) {
      throw new InputError(
        `The adapter does not fit this model at ${quote(module)}. Was it made for another?`,
      );
    }
    const read = () => {
      const change = algebra.outer(left, right).data;
      return weight!.read().map((value, i) => value + change[i]);
    };
    weights.set(`${module}.weight`, { ...weight!, read });
  }
  return { ...checkpoint, weights };
}

function weightFrom({ rows, columns, data }: Dense): Weight {
  return { shape: [rows, columns], dtype: "F32", read: () => new Float32Array(data) };
}

export function writeAdapter({ architecture }: Checkpoint, changes: Delta): Output {
  // An adapter must have something in it, even if every edit held already.
  const { module, shape } = layoutOf(architecture, (place) => place).blocks[0].experts[0].down;
  const delta = changes.size > 0
    ? changes
    : new Map([[module, { outputs: new Dense(1, shape[0]), inputs: new Dense(1, shape[1]) }]]);
  const rank = Math.max(...[...delta.values()].map(({ inputs }) => inputs.rows));
  const padded = (factor: Dense) =>
    Dense.stack([factor, new Dense(rank - factor.rows, factor.columns)]);
  const weights = [...delta].flatMap(([module, { outputs, inputs }]): [string, Weight][] => [
    [`${PREFIX}${module}.lora_A.weight`, weightFrom(padded(inputs))],
    [`${PREFIX}${module}.lora_B.weight`, weightFrom(padded(outputs).transposed())],
  ]);
  const config = {
    peft_type: "LORA",
    task_type: "CAUSAL_LM",
    r: rank,
    lora_alpha: rank,
    target_modules: [...delta.keys()],
    fan_in_fan_out: architecture.family === "gpt2",
  };
  return new Map([[ADAPTER_WEIGHTS, weightPieces(new Map(weights))], [
    ADAPTER_CONFIG,
    piecesOf(jsonFile(config)),
  ]]);
}

const adapterSchema = z.object({
  peft_type: z.literal("LORA"),
  r: z.int().min(1),
  lora_alpha: z.number(),
  use_rslora: z.boolean().default(false),
  alpha_pattern: z.strictObject({}).nullish(),
  rank_pattern: z.strictObject({}).nullish(),
});

export function readAdapter(folder: Folder): Delta {
  const { data: config } = adapterSchema.safeParse(readObject(folder, ADAPTER_CONFIG)),
    file = folder.get(ADAPTER_WEIGHTS);
  if (!config || !file) {
    throw new InputError(
      `The adapter must be a LoRA of one rank and alpha, with an ${ADAPTER_WEIGHTS}.`,
    );
  }
  const scale = config.lora_alpha / (config.use_rslora ? Math.sqrt(config.r) : config.r);
  const weights = new Map(readWeights(ADAPTER_WEIGHTS, file)), delta: Delta = new Map();
  for (const name of weights.keys()) {
    const module = name.slice(PREFIX.length).replace(/\.lora_[AB]\.weight$/, "");
    const [a, b] = ["A", "B"].map((factor) =>
      weights.get(`${PREFIX}${module}.lora_${factor}.weight`)
    );
    if (a?.shape.length !== 2 || b?.shape.length !== 2) {
      throw new InputError(`The adapter's ${quote(name)} is not part of a plain LoRA.`);
    }
    if (delta.has(module)) continue;
    const outputs = Dense.from(b.read(), b.shape[1]).transposed().map((value) => scale * value);
    delta.set(module, { outputs, inputs: Dense.from(a.read(), a.shape[1]) });
  }
  return delta;
}
