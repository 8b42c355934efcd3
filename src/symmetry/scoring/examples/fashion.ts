/** Fashion-MNIST (Xiao, Rasul and Vollgraf 2017), and coloured and turned versions of it. */
import { encode } from "fast-png";
import { ByteReader, damaged } from "../../../formats/byte_reader.ts";
import type { Folder, Output } from "../../../formats/stored_file.ts";
import { InputError } from "../../../input_error.ts";
import { clamp } from "../../../numeric/numbers.ts";
import { Random } from "../../../numeric/random.ts";
import { turned } from "../images/pixels.ts";

export const SIDE = 28;
export const GARMENTS = [
  "t-shirt",
  "trouser",
  "pullover",
  "dress",
  "coat",
  "sandal",
  "shirt",
  "sneaker",
  "bag",
  "ankle-boot",
];
/** JCGEL's benchmark: three colours, thirty angles, a strong bias, and a few exceptions to it. */
const ANGLES = 30, BIAS_TEMPERATURE = 0.5, EXCEPTIONS = 0.01;

export interface Garment {
  /** From 0 to 1. */
  pixels: Float32Array;
  label: number;
}

export type Wardrobe = Record<"train" | "test", Garment[]>;

export async function readFashion(folder: Folder): Promise<Wardrobe> {
  const read = async (name: string, header: number) => {
    const file = folder.get(name);
    if (!file) {
      throw new InputError(`The folder has no ${name}. It must hold Fashion-MNIST's four files.`);
    }
    const stream = new Blob([file.read(0, file.size).slice()]).stream().pipeThrough(
      new DecompressionStream("gzip"),
    );
    const reader = new ByteReader(
      await new Response(stream).bytes().catch(() =>
        Promise.reject(damaged(name, "it cannot be unpacked"))
      ),
      name,
    );
    reader.take(header);
    return reader;
  };
  const part = async (prefix: string) => {
    const images = await read(`${prefix}-images-idx3-ubyte.gz`, 16),
      labels = await read(`${prefix}-labels-idx1-ubyte.gz`, 8);
    const classes = labels.bytes.subarray(labels.at),
      all = new Float32Array(images.take(classes.length * SIDE ** 2));
    for (let at = 0; at < all.length; at++) all[at] /= 255;
    return Array.from(
      classes,
      (label, i) => ({ label, pixels: all.subarray(i * SIDE ** 2, (i + 1) * SIDE ** 2) }),
    );
  };
  return { train: await part("train"), test: await part("t10k") };
}

function painted(pixels: Float32Array, colour: number[], angle: number): Uint8Array {
  const values = turned(pixels, angle, [0]);
  const data = new Uint8ClampedArray(3 * pixels.length).map((_, at) =>
    255 * values[Math.floor(at / 3)] * colour[at % 3]
  );
  return encode({ width: SIDE, height: SIDE, channels: 3, data });
}

type Look = [colour: number[], angle: number];

function files(
  wardrobe: Wardrobe,
  count: number,
  look: (label: number, isTest: boolean) => Look,
): Output {
  return new Map(
    (["train", "test"] as const).flatMap((part) =>
      wardrobe[part].slice(0, part === "test" ? count / 2 : count).map(({ pixels, label }, i) =>
        [`${part}/${GARMENTS[label]}/${i}.png`, [
          painted(pixels, ...look(label, part === "test")),
        ]] as const
      )
    ),
  );
}

/** Upright, and in any tint: white, pale or pure. */
export function tintedGarments(wardrobe: Wardrobe, count: number, seed: number): Output {
  const random = new Random(seed);
  return files(wardrobe, count, () => {
    const saturation = clamp(random.uniform(-0.2, 1.2), 0, 1),
      colour = [1, 1 - saturation * random.uniform(), 1 - saturation];
    return [Array.from(random.shuffle(Int32Array.of(0, 1, 2)), (c) => colour[c]), 0];
  });
}

/** In training, each class almost always has a colour and an angle of its own. In the test, all are equally likely. */
export function biasedGarments(wardrobe: Wardrobe, count: number, seed: number): Output {
  const random = new Random(seed),
    favoured = (options: number) =>
      random.categorical(
        Array.from({ length: options }, (_, k) => Math.exp(-k / BIAS_TEMPERATURE)),
      );
  const habits = GARMENTS.map(() => [favoured(3), favoured(ANGLES)]);
  return files(wardrobe, count, (label, isTest) => {
    const [colour, angle] = isTest || random.uniform() < EXCEPTIONS
      ? [random.integer(3), random.integer(ANGLES)]
      : habits[label];
    return [[0, 1, 2].map((c) => +(c === colour)), 2 * Math.PI * angle / ANGLES];
  });
}
