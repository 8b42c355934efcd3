import type { Variable } from "../../learning/device/tape.ts";
import { clamp } from "../../numeric/numbers.ts";
import type { Network } from "./design.ts";
import { Layers } from "../../learning/layers/layers.ts";
import type { Weights } from "../../learning/layers/weights.ts";

/** Examples run in batches whose features take about this many floats, and so stay in the cache. */
const BATCH_FLOATS = 2 ** 17, LEAST_BATCH = 4, MOST_BATCH = 256;

export interface Batch {
  layers: Layers;
  /** Of its examples, in the whole list. */
  places: number[];
  outputs: Variable;
  features: Variable;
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

  /** A batch's features last until the next is asked for. */
  *batches(examples: Example[]): Generator<Batch> {
    const { network } = this, all = examples.map((_, place) => place);
    const groups = network.shapeOf
      ? Map.groupBy(all, (place) => network.shapeOf!(examples[place])).values()
      : [all];
    for (const group of examples.length > 0 ? groups : []) {
      const fitting = BATCH_FLOATS / this.costOf(examples[group[0]]).floats;
      const size = clamp(2 ** Math.round(Math.log2(fitting)), LEAST_BATCH, MOST_BATCH);
      for (let first = 0; first < group.length; first += size) {
        using layers = new Layers(this.weights);
        const places = group.slice(first, first + size);
        yield { layers, places, ...network.run(layers, places.map((place) => examples[place])) };
      }
    }
  }

  /** For each variable that `pick` takes from a batch, its rows for all the examples, in their order. */
  async collect(
    examples: Example[],
    pick = ({ outputs }: Batch) => [outputs],
  ): Promise<Float32Array[]> {
    const results: Float32Array[] = [];
    for (const batch of this.batches(examples)) {
      for (const [k, variable] of pick(batch).entries()) {
        const values = await batch.layers.read(variable),
          { columns } = variable,
          { places } = batch;
        const whole = results[k] ??= new Float32Array(examples.length * columns);
        if (!this.network.shapeOf) whole.set(values, places[0] * columns);
        else {places.forEach((place, i) =>
            whole.set(values.subarray(i * columns, (i + 1) * columns), place * columns)
          );}
      }
    }
    return results;
  }
}
