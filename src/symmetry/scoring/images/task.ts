/** Fitting to images, whose classes are their folders' names or are in a table. */
import { readImage } from "../../../formats/images.ts";
import { InputError, quote, refuseOver, within } from "../../../input_error.ts";
import { clamp } from "../../../numeric/numbers.ts";
import { type Collection, collectionOf, contentOf } from "../data/collection.ts";
import { describedBy, textsOf } from "../data/columns.ts";
import {
  classTargets,
  type DataSet,
  type FitRequest,
  refuseUnused,
  type Task,
} from "../fit/task.ts";
import { jcgel } from "./jcgel.ts";
import { turned } from "./pixels.ts";

export const IMAGE_FILE = /\.(png|jpe?g)$/i;
const MOST_PIXELS = 2 ** 25, MOST_VALUES = 2 ** 28, LARGEST_DEFAULT = 32;
/** In multiply-adds of the forward pass: about a quarter of an hour at the most. */
const BUDGET = 4e12, BATCH = 16, EPOCHS = 8;

function labelsOf({ files, listing }: Collection, request: FitRequest) {
  if (listing) {
    const { target, runs } = describedBy(listing, request);
    return { labels: textsOf(listing.table, target), runs };
  }
  const loose = files.find(([name]) => !name.includes("/"));
  if (!loose) return { labels: files.map(([name]) => name.split("/").at(-2)!), runs: undefined };
  throw new InputError(
    `${
      quote(loose[0])
    } has no class. Put each class in a folder of its own, or add a table with a column of files and one of classes.`,
  );
}

export async function imageTask(
  request: FitRequest,
  dataSets: DataSet[],
): Promise<Task<Float32Array>> {
  refuseUnused(request, ["group", "input", "output", "inputColumns"], "images");
  const collections = await Promise.all(
    dataSets.map(({ data: [field, folder], outputs }) =>
      within(`\`${field}\``, () => collectionOf(folder, IMAGE_FILE, outputs?.[1], request.file))
    ),
  );
  const described = collections.map((collection) => labelsOf(collection, request)),
    { classes, targets } = classTargets(described.map(({ labels }) => labels));
  const read = ([name, file]: Collection["files"][number], size: Parameters<typeof readImage>[1]) =>
    within(quote(name), () => readImage(contentOf(name, file), size, MOST_PIXELS));
  const size = request.size ??
    Math.sqrt(
      (await read(
        collections[0].files[0],
        (side) => 4 * Math.round(clamp(side / 4, 2, LARGEST_DEFAULT / 4)),
      ))
        .length / 3,
    );
  refuseOver(
    targets.flat().length,
    MOST_VALUES / 3 / size ** 2,
    "The number of images",
    "Use fewer, or a smaller `size`.",
  );
  const { hues = 3, width = 4, depth = 2, tilt } = request,
    architecture = { size, hues, width, depth };
  return {
    sets: collections.map(({ files }, k) =>
      files.map((file, i) => ({
        read: () => read(file, size),
        target: targets[k][i],
        run: described[k].runs?.[i],
      }))
    ),
    warnings: [],
    // A corner most likely has the background's colour.
    vary: tilt
      ? (image, random) =>
        turned(image, random.uniform(-tilt, tilt) * Math.PI / 180, image.subarray(0, 3))
      : undefined,
    prepare: () => ({
      blueprints: [{
        method: request.method === "jcgel-soft" ? "jcgel-soft" : "jcgel",
        architecture,
        classes,
      }],
      stored: new Map(),
    }),
    regimen: (
      examples,
      multiplyAdds,
      steps = Math.round(
        clamp(Math.min(BUDGET / multiplyAdds, EPOCHS * examples) / BATCH, 400, 100_000),
      ),
    ) => ({ steps, batch: BATCH, peakRate: 0.005, decay: 0.02, polish: 0 }),
    baseline(_, { parameters, parametersOf }) {
      // The narrowest that has as many parameters.
      const plain = (width: number) =>
        jcgel({ size, hues: 1, poses: 1, width, depth, classes: classes.length, soft: false });
      let channels = width;
      while (parametersOf(plain(channels)) < parameters) channels++;
      return { name: "plain CNN", network: plain(channels) };
    },
  };
}
