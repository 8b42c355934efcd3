/** Between rows of a representation and features, which hold each type's copies as channels. */
import type { Variable } from "../../../learning/device/tape.ts";
import { type Representation, typesIn } from "../../linear/representation.ts";
import { BlockMap } from "../../../learning/layers/block_map.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import { nameOf, type Space, type TensorType } from "./space.ts";

export interface Slot extends TensorType {
  name: string;
  copies: number;
}

/** By the name of their type. */
export type Features = Map<string, Variable>;

/** A network on features. Its result has the output's copies as channels. */
export type Body = (
  layers: Layers,
  inputs: Features,
  rows: number,
) => { outputs: Features; features: Variable };

export class Layout {
  readonly slots: Slot[];
  readonly #width: number;
  readonly #maps = new Map<string, BlockMap>();

  /** Where the group has a metric, it raises dual indices, so that there are fewer types. */
  constructor(space: Space, terms: Representation, field: string) {
    const types = typesIn(terms, space.group.size, field);
    const plain = ({ rank, duals }: TensorType) =>
      space.metric ? { rank: rank + duals, duals: 0 } : { rank, duals };
    this.#width = types.reduce((sum, { copies, size }) => sum + copies * size, 0);
    this.slots = [...Map.groupBy(types, (type) => nameOf(plain(type)))].map(([name, own]) => {
      const copies = own.flatMap(({ starts, duals }) =>
          starts().map((start) => ({ start, duals }))
        ),
        { size } = own[0];
      const entries = copies.flatMap(({ start, duals }, copy) =>
        Array.from(
          { length: size },
          (
            _,
            at,
          ): [number, number, number] => [
            at * copies.length + copy,
            start + at,
            space.metric ? space.signAt(at, duals) : 1,
          ],
        )
      );
      this.#maps.set(name, BlockMap.linear(entries.length, this.#width, entries));
      return { ...plain(own[0]), name, copies: copies.length };
    });
  }

  split(layers: Layers, rows: Variable): Features {
    return new Map(
      this.slots.map((
        { name, copies },
      ) => [name, layers.sum(layers.map(this.#maps.get(name)!, [rows], 1, copies))]),
    );
  }

  join(layers: Layers, features: Features): Variable {
    return layers.sum(
      ...[...features].map(([name, x]) =>
        layers.map(this.#maps.get(name)!.adjoint(0), [x], 1, this.#width)
      ),
    );
  }
}
