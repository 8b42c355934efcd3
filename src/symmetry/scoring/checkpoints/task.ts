/** Fitting to checkpoints, and a table of a metric for each. */
import { InputError, quote, refuseOver, within } from "../../../input_error.ts";
import { clamp } from "../../../numeric/numbers.ts";
import { collectionOf, contentOf } from "../data/collection.ts";
import { describedBy, numbersOf } from "../data/columns.ts";
import { type DataSet, type FitRequest, refuseUnused, type Task } from "../fit/task.ts";
import { measureQuantiles } from "../heads.ts";
import { measureScaling, untied } from "../scaling.ts";
import { type Checkpoint, readCheckpoint } from "./checkpoint.ts";
import { checkOutline, outlineOf } from "./design.ts";
import { statisticsNetwork } from "./statistics.ts";

export const CHECKPOINT_FILE = /\.safetensors$/i;
const MOST_BYTES = 2 ** 31;
/** In multiply-adds of the forward pass. These layers are bound by memory, so it is several minutes. */
const BUDGET = 5e11, BATCH = 16, EPOCHS = 25;

export async function checkpointTask(
  request: FitRequest,
  dataSets: DataSet[],
): Promise<Task<Checkpoint>> {
  refuseUnused(
    request,
    ["group", "input", "output", "inputColumns", "size", "hues", "tilt"],
    "checkpoints",
  );
  const method = request.method === "nfn-np" ? "nfn-np" : "nfn-hnp",
    hiddenOnly = method === "nfn-hnp",
    { width = 8, depth = hiddenOnly ? 2 : 1 } = request;
  let outline: string | undefined;
  const described = await Promise.all(
    dataSets.map(({ data: [field, folder], outputs }) =>
      within(`\`${field}\``, async () => {
        const { files, listing } = await collectionOf(
          folder,
          CHECKPOINT_FILE,
          outputs?.[1],
          request.file,
        );
        if (!listing) {
          throw new InputError(
            "There is no table. Add one with a column of files, one of the metric and, if some share a training run, one named run.",
          );
        }
        refuseOver(
          files.reduce((sum, [, { size }]) => sum + size, 0),
          MOST_BYTES,
          "In bytes, the checkpoints' size",
          "Use fewer.",
        );
        const { target, runs } = describedBy(listing, request),
          { data } = numbersOf({ table: listing.table, columns: [target] });
        const set = files.map(([name, file], i) => ({
          target: [data[i]],
          run: runs?.[i],
          read: () =>
            within(quote(name), () => {
              const checkpoint = readCheckpoint(contentOf(name, file));
              return checkOutline(
                checkpoint,
                outline ??= outlineOf(checkpoint, hiddenOnly),
                hiddenOnly,
              );
            }),
        }));
        return { set, runs, name: target.name };
      })
    ),
  );
  const unsplit = {
    code: "no_runs",
    message:
      "The table has no column named run. If several checkpoints come from one training run, the held-out figures flatter the scorer: give `runColumn`.",
  };
  return {
    sets: described.map(({ set }) => set),
    columns: { outputs: [described[0].name] },
    warnings: described[0].runs || dataSets[1] ? [] : [unsplit],
    prepare(training) {
      const checkpoints = training.map(({ example }) => example), [{ sizes, taps }] = checkpoints;
      const [smallest, largest] = [Math.min, Math.max].map((pick) =>
        sizes.map((size, level) =>
          checkpoints.reduce((own, { sizes }) => pick(own, sizes[level]), size)
        )
      );
      return {
        blueprints: [{ method, architecture: { taps, smallest, largest, width, depth } }],
        stored: new Map([
          ...measureScaling(
            "input",
            checkpoints.map(({ logScales }) => logScales),
            untied(2 * taps.length),
          ),
          ...measureQuantiles(training.map(({ target }) => target[0])),
        ]),
      };
    },
    regimen: (
      examples,
      multiplyAdds,
      steps = Math.round(
        clamp(Math.min(BUDGET / multiplyAdds, EPOCHS * examples) / BATCH, 1000, 40_000),
      ),
    ) => ({ steps, batch: BATCH, peakRate: 0.003, decay: 0.1, polish: 0 }),
    baseline: (training) => ({
      name: "weight statistics",
      network: statisticsNetwork(training.map(({ example }) => example)),
    }),
  };
}
