/** Fits a scorer of any family, beside a baseline with no symmetry, and writes its card. */
import { readSafetensors, writeSafetensors } from "../../../formats/safetensors.ts";
import { InputError } from "../../../input_error.ts";
import { Random } from "../../../numeric/random.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import { FORMAT_VERSION, SCORER_KIND } from "../card.ts";
import type { Network } from "../design.ts";
import { Runner } from "../runner.ts";
import { Weights } from "../../../learning/layers/weights.ts";
import { Workspace } from "../../../learning/layers/workspace.ts";
import { measureNovelty } from "../novelty.ts";
import { equivarianceError, openScorer, type Scorer } from "../scorer.ts";
import { taskOf } from "./choose_task.ts";
import { heldOutMetrics, setAside } from "./held_out.ts";
import type { DataSet, FitRequest, Pending } from "./task.ts";
import { type Labelled, train } from "./train.ts";
import { fitWarnings } from "./verdict.ts";

const FEWEST_EXAMPLES = 20, VALIDATION_SHARE = 0.1, MOST_VALIDATION = 1000, MOST_HELD_OUT = 10_000;
/** Examples for measuring the equivariance error, and the spread of the features. */
const PROBES = 64, MOST_DESCRIBED = 4000;

export type FitReport = (progress: { stage: string; done: number; total: number }) => void;

function featuresOf({ runner }: Scorer, items: Labelled<unknown>[]): Tensor {
  const examples = items.slice(0, MOST_DESCRIBED).map(({ example }) => example),
    [values] = runner.collect(examples, ({ features }) => [features]);
  return new Tensor([examples.length, values.length / examples.length], values);
}

/** Makes every check that needs only one example, and returns the rest of the work. `module` is layers.wasm. */
export async function planFit(
  request: FitRequest,
  dataSets: DataSet[],
  module: WebAssembly.Module,
) {
  const task = await taskOf(request, dataSets),
    { seed = 1, holdOut = 0.2 } = request,
    [given, tested] = task.sets,
    random = new Random(seed, 1);
  if (given.length < FEWEST_EXAMPLES) {
    throw new InputError(
      `\`data\` has ${given.length} examples, but a fit needs at least ${FEWEST_EXAMPLES}.`,
    );
  }
  if (tested?.length === 0) throw new InputError("`test` has no examples.");
  const [rest, aside] = tested
    ? [given, tested]
    : setAside(given, Math.min(MOST_HELD_OUT, holdOut * given.length), random);
  const parts = [
    ...setAside(rest, Math.min(MOST_VALIDATION, VALIDATION_SHARE * rest.length), random),
    aside,
  ];
  if (parts[0].length === 0) {
    throw new InputError(
      "There are too few runs to train on some, and to validate and test on others.",
    );
  }
  const device = new Workspace(module),
    labelled = async ({ read, ...rest }: Pending<unknown>) => ({ ...rest, example: await read() });
  const first = await labelled(parts[0][0]), trial = task.prepare([first]);
  for (const blueprint of trial.blueprints) {
    openScorer(device, blueprint, trial.stored, seed).runner.costOf(first.example);
  }

  return async (report: FitReport) => {
    const began = performance.now(), sets: Labelled<unknown>[][] = [], total = parts.flat().length;
    let done = 0;
    for (const part of parts) {
      sets.push(
        await Array.fromAsync(
          part,
          (pending) => (report({ stage: "reading", done: ++done, total }), labelled(pending)),
        ),
      );
    }
    const [training, validation, test] = sets, { blueprints, stored } = task.prepare(training);
    const probes = Array.from(
      { length: PROBES },
      (_, i) => test[Math.floor(i * test.length / PROBES)].example,
    );
    const teach = (
      stage: string,
      { runner, head }: Omit<Scorer, "design">,
      multiplyAdds: number,
    ) => {
      const regimen = task.regimen(training.length, multiplyAdds, request.steps);
      return train(runner, {
        head,
        training,
        validation,
        regimen,
        vary: task.vary,
        random: new Random(seed, 2),
        report: (done, total) => report({ stage, done, total }),
      });
    };

    const candidates = [];
    for (const [k, blueprint] of blueprints.entries()) {
      const scorer = openScorer(device, blueprint, stored, seed),
        { multiplyAdds } = scorer.runner.costOf(first.example);
      const untrained = equivarianceError(scorer, probes);
      const loss = await teach(
        blueprints.length > 1 ? `fitting ${k + 1}` : "fitting",
        scorer,
        multiplyAdds,
      );
      candidates.push({ blueprint, scorer, multiplyAdds, untrained, loss });
    }
    const { blueprint, scorer, multiplyAdds, untrained } = candidates.reduce((best, other) =>
      other.loss < best.loss ? other : best
    );
    const { count: parameters } = scorer.runner.weights,
      novelty = measureNovelty(
        featuresOf(scorer, training),
        featuresOf(scorer, validation),
      );
    const weights = writeSafetensors({
      tensors: new Map([...stored, ...scorer.runner.weights.tensors(), ...novelty]),
      metadata: new Map(),
    });
    // The card's figures are those of the file.
    const reloaded = openScorer(device, blueprint, readSafetensors(weights).tensors),
      { head, design } = reloaded;
    const metrics = heldOutMetrics(reloaded.runner, head, test);

    let baseline: { name: string; parameters: number; metrics: typeof metrics } | undefined;
    if (request.baseline !== false) {
      const runnerOf = (network: Network<unknown>) => {
        const runner = new Runner(network, new Weights(device, new Random(seed)));
        runner.costOf(first.example);
        return runner;
      };
      const { name, network } = task.baseline(training, {
        outputs: head.width,
        parameters,
        parametersOf: (network) => runnerOf(network).weights.count,
      });
      const runner = runnerOf(network);
      await teach(
        "baseline",
        { runner, head },
        Math.max(multiplyAdds, runner.costOf(first.example).multiplyAdds),
      );
      baseline = {
        name,
        parameters: runner.weights.count,
        metrics: heldOutMetrics(runner, head, test),
      };
    }
    const card = {
      kind: SCORER_KIND,
      formatVersion: FORMAT_VERSION,
      ...blueprint,
      columns: task.columns,
      parameters,
      multiplyAdds,
      training: {
        request: { ...request, seed },
        examples: training.length,
        validation: validation.length,
        seconds: Math.round((performance.now() - began) / 1000),
      },
      heldOut: { examples: test.length, metrics, baseline },
      equivariance: {
        group: design.group,
        strict: design.strict,
        untrained,
        trained: equivarianceError(reloaded, probes),
      },
      warnings: [...task.warnings, ...fitWarnings(metrics, test, baseline)],
    };
    return { card, weights };
  };
}

export type FittedCard = Awaited<ReturnType<Awaited<ReturnType<typeof planFit>>>>["card"];
