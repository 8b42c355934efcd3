import { sizeOf, Tensor } from "../numeric/tensor.ts";

/** A model's parameters by name, in the order that they have in its flat vector. */
export type Shapes = Readonly<Record<string, readonly number[]>>;

export function parameterCount(shapes: Shapes): number {
  return Object.values(shapes).reduce((count, shape) => count + sizeOf(shape), 0);
}

/** Named views of a flat vector. */
export function viewsOf(shapes: Shapes, flat: Float32Array): Map<string, Tensor<Float32Array>> {
  let offset = 0;
  return new Map(
    Object.entries(shapes).map(([name, shape]) => [
      name,
      new Tensor(shape, flat.subarray(offset, offset += sizeOf(shape))),
    ]),
  );
}
