/** Classifiers of images, whatever their hue and pose. */
import { readImage } from "../../../formats/images.ts";
import type { ImageArchitecture } from "../card.ts";
import { type Design, readEach } from "../design.ts";
import { hueEntry, jcgel } from "./jcgel.ts";
import { posed, POSES } from "./pixels.ts";

/** Reflections and rotations in turn. */
const TRIAL_POSES = [1, 5, 4, 3, 2, 6, 7, 0];

export function imageDesign(
  method: string,
  architecture: ImageArchitecture,
  classes: number,
): Design<Float32Array> {
  const { size, hues } = architecture, soft = method === "jcgel-soft";
  return {
    ...jcgel({ ...architecture, poses: POSES, classes, soft }),
    group: `D(4) x Z(${hues})`,
    strict: !soft,
    read: (inputs, { pixels }) =>
      readEach(inputs, "PNG or JPEG files", (bytes) => readImage(bytes, size, pixels)),
    move(image, trial) {
      const example = new Float32Array(image.length), turns = (trial + 1) % hues / hues;
      const mixing = [0, 1, 2].map((to) => [0, 1, 2].map((from) => hueEntry(turns, to, from)));
      for (let pixel = 0; pixel < size * size; pixel++) {
        const place = posed(TRIAL_POSES[trial % POSES], pixel, size), at = 3 * pixel;
        mixing.forEach(([r, g, b], c) =>
          example[3 * place + c] = r * image[at] + g * image[at + 1] + b * image[at + 2]
        );
      }
      return { example };
    },
  };
}
