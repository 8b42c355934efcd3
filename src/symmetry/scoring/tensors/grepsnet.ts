/**
 * G-RepsNet (Basu, Lohit and Brand 2024, section 4), for groups with a metric. No basis is solved:
 * tensors mix only their channels, their norms join the scalars, and the scalars scale them in turn.
 */
import { InputError } from "../../../input_error.ts";
import type { Variable } from "../../../learning/device/tape.ts";
import { BlockMap, type Entry } from "../../../learning/layers/block_map.ts";
import type { Body, Features, Slot } from "./layout.ts";
import type { Space } from "./space.ts";

/** Under a square root, beside squares of about 1. It bounds the slope, and so the rounding error, at zero. */
const FLOOR = 1e-3;
/** Fresh residual branches are small, since products of products would otherwise explode. */
const BRANCH = 0.2;

/** Contracts the last indices of a tensor of rank `left` with the first of another, down to rank `to`. */
function contraction(space: Space, left: number, right: number, to: number, factor = 1): BlockMap {
  const { size } = space.group, axes = (left + right - to) / 2, shared = size ** axes;
  const [before, after] = [left, right].map((rank) => size ** (rank - axes)), entries: Entry[] = [];
  for (let out = 0; out < before * after; out++) {
    for (let k = 0; k < shared; k++) {
      entries.push([
        out,
        Math.floor(out / after) * shared + k,
        k * after + out % after,
        factor * space.signAt(k, axes) / Math.sqrt(shared),
      ]);
    }
  }
  return new BlockMap([before * after, before * shared, shared * after], entries);
}

export function grepsnet(
  space: Space,
  input: Slot[],
  output: Slot[],
  { width, depth }: { width: number; depth: number },
): Body {
  const { metric, group: { size } } = space, given = input.map(({ rank }) => rank);
  if (!metric) {
    throw new InputError(
      "The `method` grepsnet needs a small finite group, or one that preserves the Euclidean or Minkowski metric. Use ekan.",
    );
  }
  const hasOdd = given.some((rank) => rank % 2), euclidean = metric.every((sign) => sign > 0);
  const ranks = Array.from(
    { length: Math.max(...given, ...output.map(({ rank }) => rank)) },
    (_, i) => i + 1,
  ).filter((rank) => hasOdd || rank % 2 === 0);
  // Beyond the paper's outer products, matrices multiply and higher tensors contract, or neither could reach lower ranks.
  const products = ranks.flatMap((to) =>
    ranks.flatMap((left) =>
      ranks.filter((right) =>
        (left + right === to && left <= right) ||
        (left === 2 && right === to && given.includes(2)) ||
        (given.includes(left) && left > 2 && left - right === to)
      )
        .map((right) => ({ left, right, to, map: contraction(space, left, right, to) }))
    )
  );
  // Given matrices multiply each other from the first layer on, which doubles the degree once more in each.
  const factorGain = given.some((rank) => rank > 1) ? BRANCH : 1;
  const [squares, scalings] = [
    (rank: number) => contraction(space, rank, rank, 0, size ** (-rank / 2)),
    (rank: number) => contraction(space, rank, 0, rank),
  ].map((make) => new Map(ranks.map((rank) => [rank, make(rank)])));
  const identity = BlockMap.linear(
    size * size,
    1,
    metric.map((sign, i) => [i * size + i, 0, sign]),
  );
  const transpose = BlockMap.linear(
    size * size,
    size * size,
    Array.from({ length: size * size }, (_, at) => [at, at % size * size + Math.floor(at / size)]),
  );

  return (layers, inputs, rows) => {
    const mixed = (name: string, x: Variable, gain: number) =>
      layers.sum(layers.mix(name, x, width, gain));
    const onDiagonal = (name: string, x: Variable, columns = width) =>
      layers.map(identity, [layers.dense(name, [x], columns, BRANCH)]);
    const own = inputs.get("T0"), tensors = new Map<number, Variable>();
    let scalars = layers.sum(
        layers.bias("lift.bias", rows, width),
        own && layers.mix("lift.T0", own, width),
      ),
      features = scalars;
    for (const rank of given.filter((rank) => rank > 0)) {
      const x = inputs.get(`T${rank}`)!;
      tensors.set(
        rank,
        layers.sum(
          layers.mix(`lift.T${rank}`, x, width),
          rank === 2
            ? layers.mix("lift.transposed", layers.sum(layers.map(transpose, [x])), width)
            : undefined,
        ),
      );
    }

    for (let layer = 0; layer < depth; layer++) {
      const hidden = ranks.flatMap((rank) => {
        const name = `${layer}.T${rank}`, x = tensors.get(rank);
        const parts = [
          // The lift has just mixed the channels.
          x && (layer > 0 ? layers.mix(`${name}.in`, x, width) : x),
          ...products.filter(({ left, right, to }) =>
            to === rank && tensors.has(left) && tensors.has(right)
          ).map(({ left, right, map }) =>
            layers.map(map, [
              mixed(`${name}.${left}x${right}.left`, tensors.get(left)!, factorGain),
              mixed(`${name}.${left}x${right}.right`, tensors.get(right)!, factorGain),
            ])
          ),
          rank === 2 ? onDiagonal(`${name}.identity`, scalars) : undefined,
        ].filter((part) => part !== undefined);
        if (parts.length === 0) return [];
        const value = parts.length === 1 && parts[0] === x ? x : layers.sum(...parts);
        const square = layers.sum(layers.map(squares.get(rank)!, [value, value]));
        // A Minkowski square can be zero or negative, so it has no root and divides nothing.
        return {
          rank,
          name,
          value,
          square,
          inverse: euclidean ? layers.inverseRoot(square, FLOOR) : undefined,
        };
      });
      scalars = layers.sum(
        scalars,
        ...hidden.flatMap(({ name, square, inverse }) => [
          layers.mix(`${name}.square`, square, width, layer > 0 || inverse ? BRANCH : 1),
          inverse && layers.mix(`${name}.norm`, layers.multiplyAdd(square, inverse), width),
        ]),
      );
      if (layer === 0) features = scalars;
      const [bent, left, right] = ["bent", "left", "right"].map((part) =>
        layers.dense(`${layer}.${part}`, [scalars], width)
      );
      scalars = layers.sum(
        scalars,
        layers.mix(`${layer}.bent.out`, layers.silu(bent), width, BRANCH),
        layers.mix(`${layer}.product.out`, layers.multiplyAdd(left, right), width, BRANCH ** 2),
      );
      for (const { rank, name, value, inverse } of hidden) {
        if (layer === depth - 1 && !output.some((slot) => slot.rank === rank)) continue;
        let gate = layers.dense(`${name}.gate`, [scalars], width, BRANCH);
        if (inverse) {
          gate = layers.multiplyAdd(
            layers.dense(`${name}.length`, [scalars], width),
            inverse,
            gate,
          );
        }
        const gated = layers.sum(layers.map(scalings.get(rank)!, [value, gate]));
        tensors.set(
          rank,
          layers.sum(layers.mix(`${name}.out`, gated, width, BRANCH), tensors.get(rank)),
        );
      }
    }

    const outputs: Features = new Map(output.map(({ rank, name, copies }) => {
      if (rank === 0) return [name, layers.dense("out.T0", [scalars], copies, BRANCH)];
      if (!tensors.has(rank)) {
        throw new InputError(
          `The \`method\` grepsnet cannot make ${name} from these inputs at this \`depth\`. Raise it, or use ekan.`,
        );
      }
      return [
        name,
        layers.sum(
          layers.mix(`out.${name}`, tensors.get(rank)!, copies, BRANCH),
          rank === 2 ? onDiagonal("out.identity", scalars, copies) : undefined,
        ),
      ];
    }));
    return { outputs, features };
  };
}
