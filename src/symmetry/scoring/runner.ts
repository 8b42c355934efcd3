import { clamp } from "../../numeric/numbers.ts";
import type { Network, Pass } from "./design.ts";
import { Layers } from "../../learning/layers/layers.ts";
import type { Weights } from "../../learning/layers/weights.ts";

/** Examples run in batches whose features take about this many floats, and so stay in the cache. */
const BATCH_FLOATS = 2 ** 17, LEAST_BATCH = 4, MOST_BATCH = 256;

function placeRows(to: Float32Array, from: Float32Array, places: number[], columns: number): void {
  for (let i = 0, at = 0; i < places.length; i++) {
    for (let j = 0; j < columns; j++) to[places[i] * columns + j] = from[at++];
  }
}

/** A network with its weights, for any number of examples. */
export class Runner<Example> {
  readonly #costs = new Map<string, Layers["cost"] & { outputs: number; features: number }>();

  constructor(readonly network: Network<Example>, readonly weights: Weights) {}

  /** Of one more example like this. The first call also makes the weights. */
  costOf(example: Example) {
    const shape = this.network.shapeOf?.(example) ?? "";
    if (!this.#costs.has(shape)) {
      const [one, two] = [[example], [example, example]].map((examples) => {
        using layers = new Layers(this.weights);
        const { outputs, features } = this.network.run(layers, examples);
        return { ...layers.cost, outputs: outputs.columns, features: features.columns };
      });
      this.#costs.set(shape, {
        ...one,
        multiplyAdds: two.multiplyAdds - one.multiplyAdds,
        floats: two.floats - one.floats,
      });
    }
    return this.#costs.get(shape)!;
  }

  /** The places of examples that can run together, in batches that stay in the cache. */
  *batches(examples: Example[]): Generator<number[]> {
    const { network } = this, all = examples.map((_, place) => place);
    const groups = network.shapeOf
      ? Map.groupBy(all, (place) => network.shapeOf!(examples[place])).values()
      : [all];
    for (const group of examples.length > 0 ? groups : []) {
      const fitting = BATCH_FLOATS / this.costOf(examples[group[0]]).floats;
      const size = clamp(2 ** Math.round(Math.log2(fitting)), LEAST_BATCH, MOST_BATCH);
      for (let first = 0; first < group.length; first += size) {
        yield group.slice(first, first + size);
      }
    }
  }

  /** For each variable that `pick` takes from a pass, its rows for all the examples, in their order. */
  collect(
    examples: Example[],
    pick = ({ outputs }: Pass<Example>, _: Layers) => [outputs],
  ): Float32Array[] {
    const results: Float32Array[] = [], batches = [...this.batches(examples)];
    const examplesOf = (k: number) => batches[k].map((place) => examples[place]);
    for (let k = 0; k < batches.length;) {
      using layers = new Layers(this.weights);
      const { result: { load, picked }, replay } = this.weights.device.record(() => {
        const pass = this.network.run(layers, examplesOf(k));
        return { load: pass.load, picked: pick(pass, layers) };
      });
      while (true) {
        picked.forEach((variable, i) => {
          results[i] ??= new Float32Array(examples.length * variable.columns);
          placeRows(results[i], layers.valuesOf(variable), batches[k], variable.columns);
        });
        if (++k === batches.length || !load) break;
        load(examplesOf(k));
        replay();
      }
    }
    return results;
  }
}
