/**
 * EKAN (Hu, Wang and Lin 2025), for any matrix group. Each tensor is multiplied by every spline of
 * an invariant gate (equation 12), and the copies go through equivariant linear maps (equation 15).
 * As printed it can never turn vectors into scalars, so a bilinear term follows every linear map.
 */
import { InputError } from "../../../input_error.ts";
import type { Variable } from "../../../learning/device/tape.ts";
import { BlockMap } from "../../../learning/layers/block_map.ts";
import { type Layers, splineRuns } from "../../../learning/layers/layers.ts";
import type { Body, Features, Slot } from "./layout.ts";
import { nameOf, SCALAR, type Space, type TensorType } from "./space.ts";

/** The paper's. */
const GRID = { intervals: 3, reach: 1 };
/** Of each factor of a fresh bilinear term. */
const FACTOR_GAIN = 0.5;
/** The most indices of a bilinear map, and the largest base space on which matrices are added unasked. */
const MOST_ORDER = 6, MOST_ENTRIES = 4096, LARGEST_WITH_MATRICES = 4;

const VECTOR = { rank: 1, duals: 0 }, MATRIX = { rank: 2, duals: 0 };

/** Those of the data. Matrices too, where they reach invariants that no metric gives, such as a determinant in four dimensions. */
function hiddenTypes(space: Space, slots: Slot[]): Map<string, TensorType> {
  const types: TensorType[] = [SCALAR, ...slots];
  const hasVectors = slots.some((slot) => nameOf(slot) === nameOf(VECTOR));
  if (
    hasVectors && !space.permutes && space.group.size <= LARGEST_WITH_MATRICES &&
    space.invariants(MATRIX, MATRIX).dimension > 3
  ) types.push(MATRIX);
  return new Map(types.map((type) => [nameOf(type), type]));
}

/** Entry by entry, and with `byScalar` each entry by the one scalar. */
function entrywise(size: number, byScalar: boolean): BlockMap {
  return new BlockMap(
    [size, size, byScalar ? 1 : size],
    Array.from({ length: size }, (_, at) => [at, at, byScalar ? 0 : at, 1]),
  );
}

/** Each of a tensor's entries by each run of its gate's splines. */
function gating(size: number): BlockMap {
  const runs = splineRuns(GRID.intervals);
  return new BlockMap(
    [size * runs, size, runs],
    Array.from({ length: size * runs }, (_, at) => [at, Math.floor(at / runs), at % runs, 1]),
  );
}

function isIdentity({ extents, entries }: BlockMap): boolean {
  return extents[0] === extents[1] && entries.length === extents[0] &&
    entries.every(([to, from, , factor]) => to === from && Math.abs(factor - 1) < 1e-9);
}

/** A small `bend` keeps each layer linear until the data ask for more. */
export function ekan(
  space: Space,
  input: Slot[],
  output: Slot[],
  { width, depth, bend = 1 }: { width: number; depth: number; bend?: number },
): Body {
  const types = hiddenTypes(space, [...input, ...output]), all = [...types];
  const linearMaps = new Map(
    all.flatMap(([from, a]) => all.map(([to, b]) => [`${from}>${to}`, space.linearMaps(a, b)])),
  );
  const scalings = new Map(all.map(([name, type]) => [name, entrywise(space.sizeOf(type), true)]));
  const gatings = new Map(all.map(([name, type]) => [name, gating(space.sizeOf(type))]));
  const products = all.flatMap(([to, c]) =>
    all.flatMap(([left, a], i) =>
      all.slice(0, i + 1).flatMap(([right, b]) => {
        const order = [a, b, c].reduce((sum, { rank, duals }) => sum + rank + duals, 0);
        const map = right === "T0"
          ? left === to ? scalings.get(to) : undefined
          : space.permutes && left === to && right === to
          ? entrywise(space.sizeOf(c), false)
          : order <= MOST_ORDER && (to === "T0" || space.group.size ** order <= MOST_ENTRIES)
          ? space.bilinearMap(a, b, c)
          : undefined;
        return map ? { left, right, to, map } : [];
      })
    )
  );

  /** A type that nothing reaches is left out. */
  function linear(
    layers: Layers,
    name: string,
    rows: number,
    from: Features,
    to: { name: string; copies: number }[],
    gain = 1,
  ): Features {
    const through = (map: BlockMap, part: Parameters<Layers["sum"]>[0]) =>
      isIdentity(map) ? part : layers.map(map, [layers.sum(part)]);
    return new Map(to.flatMap(({ name: type, copies }) => {
      const paths = [...from].flatMap(([own, x]) =>
        linearMaps.get(`${own}>${type}`)!.map((map, k) => ({
          map,
          x,
          name: `${name}.${own}>${type}.${k}`,
        }))
      );
      const parts = [
        ...linearMaps.get(`T0>${type}`)!.map((map, k) =>
          through(map, layers.bias(`${name}.${type}.bias${k}`, rows, copies))
        ),
        ...paths.map(({ map, x, name }) =>
          through(map, layers.mix(name, x, copies, gain / Math.sqrt(paths.length)))
        ),
      ];
      return parts.length > 0 ? [[type, layers.sum(...parts)] as const] : [];
    }));
  }

  const hidden = all.map(([name]) => ({ name, copies: width }));
  function withProducts(layers: Layers, name: string, rows: number, x: Features): Features {
    const [lefts, rights] = ["left", "right"].map((side) =>
      linear(layers, `${name}.${side}`, rows, x, hidden, FACTOR_GAIN)
    );
    return new Map(hidden.flatMap(({ name: type }) => {
      const parts = products.filter(({ left, right, to }) =>
        to === type && lefts.has(left) && rights.has(right)
      ).map(({ left, right, map }) => layers.map(map, [lefts.get(left)!, rights.get(right)!]));
      return parts.length > 0 || x.has(type)
        ? [[type, layers.sum(...parts, x.get(type))] as const]
        : [];
    }));
  }

  /** Scalars gate themselves, and so can every entry under a group that only permutes. */
  function gated(
    layers: Layers,
    name: string,
    x: Features,
    kept: (type: string) => boolean = () => true,
  ): Features {
    return new Map(
      [...x].filter(([type]) => kept(type)).map(([type, own]): [string, Variable] => {
        const itself = type === "T0" || space.permutes;
        const splines = layers.splines(
          itself ? own : layers.dense(`${name}.${type}.gate`, [x.get("T0")!], width),
          { ...GRID, gain: bend },
        );
        const map = gatings.get(itself ? "T0" : type)!;
        return [type, layers.sum(layers.map(map, [own, splines], width, splines.columns))];
      }),
    );
  }

  const reachesOutput = (type: string) =>
    output.some(({ name }) => linearMaps.get(`${type}>${name}`)!.length > 0);
  return (layers, inputs, rows) => {
    let x = withProducts(layers, "lift", rows, linear(layers, "lift", rows, inputs, hidden));
    const features = x.get("T0")!;
    for (let layer = 0; layer < depth; layer++) {
      x = withProducts(
        layers,
        `${layer}`,
        rows,
        linear(layers, `${layer}`, rows, gated(layers, `${layer}`, x), hidden),
      );
    }
    const outputs = linear(
      layers,
      "out",
      rows,
      gated(layers, "out", x, reachesOutput),
      output,
      FACTOR_GAIN,
    );
    const lacking = output.find(({ name }) => !outputs.has(name));
    if (!lacking) return { outputs, features };
    throw new InputError(
      `Under this group, the \`input\` cannot give ${lacking.name}: only zero would be equivariant.`,
    );
  };
}
