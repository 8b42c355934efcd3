/** A scorer that is ready to run, from its card and its stored arrays. */
import { InputError } from "../../input_error.ts";
import { Random } from "../../numeric/random.ts";
import type { Blueprint } from "./card.ts";
import { checkpointDesign } from "./checkpoints/design.ts";
import type { Design } from "./design.ts";
import { classHead, type Head, rankHead, valueHead } from "./heads.ts";
import { imageDesign } from "./images/design.ts";
import { Runner } from "./runner.ts";
import { type Stored, Weights } from "../../learning/layers/weights.ts";
import type { Workspace } from "../../learning/layers/workspace.ts";
import { tensorDesign } from "./tensors/design.ts";

export interface Scorer<Example = unknown> {
  design: Design<Example>;
  head: Head;
  runner: Runner<Example>;
}

function partsOf(blueprint: Blueprint, stored: Stored): { design: Design<unknown>; head: Head } {
  switch (blueprint.method) {
    case "jcgel":
    case "jcgel-soft": {
      const { length } = blueprint.classes;
      return {
        design: imageDesign(blueprint.method, blueprint.architecture, length),
        head: classHead(length),
      };
    }
    case "nfn-np":
    case "nfn-hnp":
      return {
        design: checkpointDesign(blueprint.method, blueprint.architecture, stored),
        head: rankHead(stored),
      };
    default: {
      const { method, architecture, classes } = blueprint,
        design = tensorDesign(method, architecture, stored);
      if (classes && classes.length !== design.outputs) {
        throw new InputError("The model is damaged: it needs an output for each class.");
      }
      return {
        design,
        head: classes ? classHead(classes.length) : valueHead(stored, design.outputs),
      };
    }
  }
}

/** With `seed`, its weights are fresh, and `stored` need only have the arrays that are not learned. */
export function openScorer(
  device: Workspace,
  blueprint: Blueprint,
  stored: Stored,
  seed?: number,
): Scorer {
  const { design, head } = partsOf(blueprint, stored);
  return {
    design,
    head,
    runner: new Runner(design, new Weights(device, seed === undefined ? stored : new Random(seed))),
  };
}

/**
 * The root mean square of f(g x) - g f(x) over that of f(x), with an element g for each example.
 * Outputs are standardized here, so a large offset hides nothing. `floor` is the least divisor.
 */
export function equivarianceError(
  { design, head, runner }: Scorer,
  examples: unknown[],
  floor = 0,
): number {
  const moved = examples.map((example, trial) => design.move(example, trial)), { width } = head;
  const [plain] = runner.collect(examples),
    [found] = runner.collect(moved.map(({ example }) => example));
  let misses = 0, squares = 0;
  moved.forEach(({ due }, i) => {
    const own = plain.subarray(i * width, (i + 1) * width), expected = due?.(own) ?? own;
    for (let j = 0; j < width; j++) {
      misses += (found[i * width + j] - expected[j]) ** 2;
      squares += expected[j] ** 2;
    }
  });
  return misses && Math.sqrt(misses / Math.max(squares, floor ** 2 * plain.length));
}
