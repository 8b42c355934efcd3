/** A zoo of small classifiers of Fashion-MNIST, trained with random settings and saved as PyTorch would. */
import { writeSafetensors } from "../../../formats/safetensors.ts";
import type { Output } from "../../../formats/stored_file.ts";
import { Optimizer } from "../../../learning/device/optimizer.ts";
import { Random } from "../../../numeric/random.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import type { Network } from "../design.ts";
import { lossOn } from "../fit/train.ts";
import { classHead } from "../heads.ts";
import { patches } from "../images/pixels.ts";
import { Runner } from "../runner.ts";
import { Weights } from "../../../learning/layers/weights.ts";
import { Workspace } from "../../../learning/layers/workspace.ts";
import { GARMENTS, SIDE, type Wardrobe } from "./fashion.ts";

export type ZooKind = "mlp" | "cnn";

const BATCH = 32, CLASSES = GARMENTS.length;
/** A run is saved at its end, half way, and so on. */
const HALVINGS = [0, 1, 2, 3, 4];
const KINDS = {
  mlp: { widths: [16, 24, 32], steps: [100, 1500], tested: 10_000, fastest: 0.03 },
  cnn: { widths: [8, 16], steps: [100, 600], tested: 2000, fastest: 0.1 },
};

/** Three layers, or three strided convolutions, a mean over places and a dense layer. */
function classifier(kind: ZooKind, width: number, gain: number): Network<Float32Array> {
  const windows = kind === "cnn"
    ? [SIDE, SIDE / 2, SIDE / 4].map((side) => patches(side, 3, 2))
    : [undefined, undefined];
  return {
    run(layers, images) {
      const pixels = new Float32Array(images.length * SIDE * SIDE);
      images.forEach((image, i) => pixels.set(image, i * image.length));
      let x = layers.constant(pixels, kind === "cnn" ? 1 : SIDE * SIDE);
      windows.forEach((map, k) =>
        x = layers.relu(
          layers.dense(
            `${k}`,
            [map ? layers.sum(layers.map(map, [x], x.columns, 9 * x.columns)) : x],
            width,
            gain,
          ),
        )
      );
      const features = layers.sum(layers.mean(x, x.rows / images.length));
      return { outputs: layers.dense(`${windows.length}`, [features], CLASSES, gain), features };
    },
  };
}

function saved(weights: Weights, kind: ZooKind): Uint8Array {
  const tensors = [...weights.tensors()].map(
    ([name, { shape: [rows, columns], data }]): [string, Tensor] => {
      const [layer, part] = name.split("."),
        taps = kind === "cnn" && +layer < 3 ? 9 : 1,
        inputs = rows / taps;
      if (part === "bias") return [`layers.${layer}.bias`, new Tensor([columns], data)];
      const byOutput = data.map((_, at) =>
        data[
          (at % taps * inputs + Math.floor(at / taps) % inputs) * columns + Math.floor(at / rows)
        ]
      );
      return [
        `layers.${layer}.weight`,
        new Tensor([columns, inputs, ...taps > 1 ? [3, 3] : []], byOutput),
      ];
    },
  );
  return writeSafetensors({ tensors: new Map(tensors), metadata: new Map() });
}

/** One run's checkpoints. */
async function* trainRun(
  device: Workspace,
  kind: ZooKind,
  { train, test }: Wardrobe,
  random: Random,
) {
  const { widths, steps: [fewest, most], tested, fastest } = KINDS[kind], head = classHead(CLASSES);
  const network = classifier(
    kind,
    widths[random.integer(widths.length)],
    random.logUniform(0.3, 3),
  );
  const rate = random.logUniform(fastest / 300, fastest), decay = random.logUniform(1e-3, 1);
  const steps = Math.round(random.logUniform(fewest, most)),
    seen = Math.round(random.logUniform(200, train.length)),
    first = random.integer(train.length - seen);
  const weights = new Weights(device, random),
    runner = new Runner(network, weights),
    exam = test.slice(0, tested);
  runner.costOf(train[0].pixels);
  using optimizer = new Optimizer(device, weights.variables.values());
  for (let step = 1; step <= steps; step++) {
    const batch = Array.from({ length: BATCH }, () => train[first + random.integer(seen)]);
    await lossOn(
      runner,
      head,
      batch.map(({ pixels, label }) => ({ example: pixels, encoded: Float32Array.of(label) })),
      true,
    );
    optimizer.step(rate, decay);
    if (!HALVINGS.some((k) => step === steps >> k)) continue;
    const [logits] = runner.collect(exam.map(({ pixels }) => pixels));
    const right = exam.filter(({ label }, i) =>
      logits.subarray(i * CLASSES, (i + 1) * CLASSES).every((x, j) =>
        j === label || x < logits[i * CLASSES + label]
      )
    );
    yield { step, accuracy: right.length / exam.length, bytes: saved(weights, kind) };
  }
}

/** The checkpoints, and a table of each one's run and test accuracy. */
export async function zoo(
  module: WebAssembly.Module,
  kind: ZooKind,
  wardrobe: Wardrobe,
  runs: number,
  seed: number,
  report: (done: number) => void,
): Promise<Output> {
  const output: Output = new Map(), device = new Workspace(module);
  let table = "file,run,accuracy\n";
  for (let run = 0; run < runs; report(++run)) {
    for await (
      const { step, accuracy, bytes } of trainRun(device, kind, wardrobe, new Random(seed, run))
    ) {
      const name = `run${run}-step${step}.safetensors`;
      output.set(name, [bytes]);
      table += `${name},${run},${accuracy}\n`;
    }
  }
  return output.set("accuracy.csv", [new TextEncoder().encode(table)]);
}
