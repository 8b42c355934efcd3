/**
 * Runs each checkpoint on inputs that the scorer learns, as Kofinas et al. (2024) do. No reordering
 * of hidden neurons changes the answers, and they show what pooled weights cannot: whether the
 * layers agree with each other. The activation is taken to be ReLU, and a convolution's image flat.
 */
import type { Variable } from "../../../learning/device/tape.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import type { Checkpoint } from "./checkpoint.ts";
import type { Part } from "./functional.ts";

const PROBES = 64, PROBE_GAIN = 4, SHARPNESS = 3;

/** A layer's weights for a flat image, as outputs x inputs. */
function summedTaps(layers: Layers, checkpoints: Checkpoint[], layer: number): Variable {
  const [{ sizes, taps }] = checkpoints,
    length = sizes[layer] * sizes[layer + 1],
    values = new Float32Array(checkpoints.length * length);
  checkpoints.forEach(({ tensors }, i) =>
    tensors[2 * layer].forEach((x, at) => values[i * length + Math.floor(at / taps[layer])] += x)
  );
  return layers.constant(values, sizes[layer]);
}

/** Each checkpoint's answers to every probe, in one row. `first` is the first layer's weights. */
export function probed(layers: Layers, checkpoints: Checkpoint[], first: Part): Variable {
  const { length: count } = checkpoints, [{ taps }] = checkpoints, { columns } = first.x;
  const scalesOf = (k: number) =>
    layers.constant(Float32Array.from(checkpoints, ({ logScales }) => Math.exp(logScales[k])), 1);
  let x = layers.sum(
    layers.spread(
      layers.scale(layers.weights.get("probes", PROBES, columns, 0.01), PROBE_GAIN),
      count,
      PROBES * columns,
    ),
  );
  for (let layer = 0; layer < taps.length; layer++) {
    const weights = layer > 0 ? summedTaps(layers, checkpoints, layer) : first.x,
      biases = new Float32Array(weights.rows);
    checkpoints.forEach(({ tensors }, i) =>
      biases.set(tensors[2 * layer + 1], i * weights.rows / count)
    );
    x = layers.multiplyAdd(
      layers.sum(layers.timesEach(layer > 0 ? layers.relu(x) : x, weights, count)),
      layers.sum(layers.spread(scalesOf(2 * layer), PROBES)),
      layers.sum(
        layers.spread(
          layers.multiplyAdd(
            layers.constant(biases, weights.rows / count),
            scalesOf(2 * layer + 1),
          ),
          PROBES,
        ),
      ),
    );
  }
  // Which output wins says more than by how much.
  const answers = x.columns > 1
    ? layers.softmax(layers.scale(layers.normalize(x, { centred: true, epsilon: 1e-8 }), SHARPNESS))
    : layers.multiplyAdd(x, layers.inverseRoot(layers.multiplyAdd(x, x), 1));
  return layers.reshape(answers, PROBES * x.columns);
}
