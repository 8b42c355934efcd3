// The sizes of one network, and where its arrays lie. A row holds one number for each point of a
// block, so every lane is an independent point. A panel has a row for each unit of a layer. A jet
// is a panel of values, followed by a panel of derivatives for each of the network's inputs.

export const BLOCK: usize = 32;
export const ROW: usize = BLOCK * 4;

/** Coordinates of a point. */
export let size: usize = 0;
/** Zero where the network sees the coordinates themselves. */
export let particles: usize = 0;
export let inputs: usize = 0;
export let width: usize = 0;
export let depth: usize = 0;
export let knots: usize = 0;
/** Panels in the jets of the current pass. */
export let panels: usize = 1;

export function configure(
  coordinates: usize,
  particleCount: usize,
  hiddenWidth: usize,
  hiddenLayers: usize,
  splineKnots: usize,
): void {
  size = coordinates;
  particles = particleCount;
  inputs = particles ? particles * (particles - 1) / 2 : size;
  width = hiddenWidth;
  depth = hiddenLayers;
  knots = splineKnots;
}

export function carryDerivatives(wanted: bool): void {
  panels = wanted ? inputs + 1 : 1;
}

/** Layer 0 is the inputs, and layer `depth` + 1 the outputs. */
export function units(layer: usize): usize {
  return layer == 0 ? inputs : layer <= depth ? width : 2 * inputs;
}

/** The offset of a layer's matrix, which has a row for each input. Biases follow; splines are last. */
export function weightsOf(layer: usize): usize {
  let count: usize = 0;
  for (let l: usize = 1; l < layer; l++) count += units(l) * (units(l - 1) + 1);
  return count << 2;
}

export function jetBytes(unitCount: usize): usize {
  return (inputs + 1) * unitCount * ROW;
}

/**
 * A tape holds what the reverse pass needs: the points, the Jacobian, the field's jet, and for each
 * layer the jets before and after its activation, with the activation's slope and curvature.
 */
export function jacobianOn(tape: usize): usize {
  return tape + size * ROW;
}

export function fieldOn(tape: usize): usize {
  return jacobianOn(tape) + size * size * ROW;
}

export function layerOn(tape: usize, layer: usize): usize {
  let address = fieldOn(tape) + jetBytes(inputs);
  for (let l: usize = 0; l < layer; l++) address += 2 * (jetBytes(units(l)) + units(l) * ROW);
  return address;
}

export function tapeBytes(): usize {
  return layerOn(0, depth + 2);
}

/** Working memory comes in equal areas, each large enough for any one array. */
export function area(index: usize): usize {
  const widest = max(width, 2 * max(inputs, size));
  const bytes = max(max(jetBytes(widest), size * size * ROW), (widest * widest + 16) << 2);
  return ((__heap_base + 63) & ~63) + index * bytes;
}

/** Memory from here on is the caller's. */
export function heapStart(): usize {
  return area(6);
}
