/**
 * Our kernels for tfjs's WASM backend. They replace those of its own that are
 * slow in the shapes that training has, and add the fused operations of this folder.
 */
import type { BackendWasm } from "@tensorflow/tfjs-backend-wasm";
import * as tf from "@tensorflow/tfjs";
import { sum } from "../numeric/numbers.ts";
import { sizeOf } from "../numeric/tensor.ts";

type Inputs = Record<string, tf.TensorInfo>;

/** Returns undefined for a case that it leaves to the stock kernel. */
type Kernel = (
  inputs: Inputs,
  attributes: tf.NamedAttrMap,
) => tf.TensorInfo | tf.TensorInfo[] | undefined;

/** Whether a split or join is of the last axis of floats, in whole vectors. */
function splitsColumns({ shape, dtype }: tf.TensorInfo, axis: number, widths: number[]): boolean {
  const last = axis === -1 || axis === shape.length - 1;
  return last && dtype === "float32" && widths.every((width) => width > 0 && width % 4 === 0);
}

function kernelsOf(module: WebAssembly.Module, backend: BackendWasm): Record<string, Kernel> {
  const { memory } = (backend.wasm as unknown as { asm: { memory: WebAssembly.Memory } }).asm;
  const routines = new WebAssembly.Instance(module, { env: { memory } }).exports as Record<
    string,
    (...words: number[]) => void
  >;
  const create = (shape: number[]) => backend.makeOutput(shape, "float32");
  const call = (routine: string, tensors: tf.TensorInfo[], ...sizes: number[]) =>
    routines[routine](...tensors.map(({ dataId }) => backend.getMemoryOffset(dataId)), ...sizes);
  const pairSizes = ({ ends, weights }: Inputs) => [ends.shape[1], ends.shape[2], ...weights.shape];
  /** For operands of the shapes [..., m1, m2, n] and [..., 1, 1, n], in either order. */
  const broadcasting = (multiply: boolean): Kernel => ({ a, b }) => {
    const [full, rows] = sizeOf(a.shape) < sizeOf(b.shape) ? [b, a] : [a, b],
      n = full.shape.at(-1) ?? 1;
    const first = full.shape.findIndex((extent, axis) => extent !== rows.shape[axis]);
    const fits = rows.shape.length === full.shape.length && rows.shape.at(-1) === n && first >= 0 &&
      sizeOf(rows.shape.slice(first)) === n;
    if (!fits || n % 4 !== 0 || full.dtype !== "float32" || sizeOf(rows.shape) === 0) return;
    const out = create(full.shape), count = sizeOf(rows.shape) / n;
    call("broadcastRows", [full, rows, out], count, sizeOf(full.shape) / count / n, n, +multiply);
    return out;
  };

  return {
    Add: broadcasting(false),
    Multiply: broadcasting(true),
    BatchMatMul({ a, b }, { transposeA, transposeB }) {
      const outer = a.shape.slice(0, -2), count = sizeOf(outer);
      if (!tf.util.arraysEqual(outer, b.shape.slice(0, -2))) return;
      const [m, k] = transposeA ? a.shape.slice(-2).reverse() : a.shape.slice(-2);
      const n = b.shape.at(transposeB ? -2 : -1)!, out = create([...outer, m, n]);
      const right = transposeB ? create([count, k, n]) : b;
      if (transposeB) call("transpose", [b, right], count, n, k);
      call("matmul", [a, right, out], count, m, k, n, transposeA ? 1 : 0);
      if (transposeB) backend.disposeData(right.dataId);
      return out;
    },
    Sum({ x }, { axis, keepDims }) {
      const axes = tf.util.parseAxisParam(axis as number[], x.shape), last = axes[0] + axes.length;
      const [before, after] = [x.shape.slice(0, axes[0]), x.shape.slice(last)];
      const adjacent = axes.length > 0 && axes.every((value, i) => value === axes[0] + i);
      if (x.dtype !== "float32" || !adjacent || sizeOf(after) < 4) return;
      const out = create([...before, ...keepDims ? axes.map(() => 1) : [], ...after]);
      call(
        "sumColumns",
        [x, out],
        sizeOf(before),
        sizeOf(x.shape.slice(axes[0], last)),
        sizeOf(after),
      );
      return out;
    },
    // tfjs clones every tensor that it saves for a gradient, and the stock kernel copies it.
    Identity({ x }) {
      backend.incRef(x.dataId);
      return { dataId: x.dataId, shape: x.shape, dtype: x.dtype };
    },
    Concat(inputs, { axis }) {
      const parts = Object.values(inputs), widths = parts.map(({ shape }) => shape.at(-1)!);
      if (!splitsColumns(parts[0], axis as number, widths)) return;
      const outer = parts[0].shape.slice(0, -1), width = sum(widths);
      const out = create([...outer, width]);
      for (let i = 0, column = 0; i < parts.length; column += widths[i++]) {
        call("copyColumns", [parts[i], out], sizeOf(outer), widths[i], widths[i], 0, width, column);
      }
      return out;
    },
    SplitV({ x }, { axis, numOrSizeSplits: widths }) {
      if (!Array.isArray(widths) || !splitsColumns(x, axis as number, widths as number[])) return;
      const outer = x.shape.slice(0, -1);
      let column = 0;
      return (widths as number[]).map((width) => {
        const out = create([...outer, width]);
        call("copyColumns", [x, out], sizeOf(outer), width, x.shape.at(-1)!, column, width, 0);
        column += width;
        return out;
      });
    },
    DualActivate({ x }) {
      const out = create(x.shape);
      call("activate", [x, out], sizeOf(x.shape) / 2);
      return out;
    },
    DualActivateGradient({ x, dy }) {
      const out = create(x.shape);
      call("activateGradient", [x, dy, out], sizeOf(x.shape) / 2);
      return out;
    },
    DualProduct({ a, b }, { reverse }) {
      const out = create(a.shape), width = a.shape.at(-1)!, rows = sizeOf(a.shape) / 2 / width;
      call("product", [a, b, out], rows, width, b.shape.at(-1) === 1 ? 1 : 0, reverse ? 1 : 0);
      return out;
    },
    SumPairs(inputs) {
      const { ends, pairs, weights } = inputs,
        out = create([...ends.shape.slice(0, 3), weights.shape[1]]);
      call("sumPairs", [ends, pairs, weights, out], ...pairSizes(inputs));
      return out;
    },
    SumPairsGradient(inputs) {
      const { ends, pairs, weights, dy } = inputs,
        bars = [create(ends.shape), create(weights.shape)];
      call("sumPairsGradient", [ends, pairs, weights, dy, ...bars], ...pairSizes(inputs));
      return bars;
    },
  };
}

/**
 * Installs kernels/wasm/tensor.wasm in the running WASM backend, whose memory it shares. Disposing
 * of the result restores the stock kernels.
 */
export function installKernels(module: WebAssembly.Module): Disposable {
  const kernels = Object.entries(kernelsOf(module, tf.backend() as BackendWasm));
  const stock = kernels.map(([name]): tf.KernelConfig | undefined => tf.getKernel(name, "wasm"));
  kernels.forEach(([kernelName, kernel], i) => {
    if (stock[i]) tf.unregisterKernel(kernelName, "wasm");
    tf.registerKernel({
      kernelName,
      backendName: "wasm",
      kernelFunc: (call) =>
        kernel(call.inputs as Inputs, call.attrs ?? {}) ?? stock[i]!.kernelFunc(call),
    });
  });
  return {
    [Symbol.dispose]() {
      for (const [name] of kernels) tf.unregisterKernel(name, "wasm");
      for (const config of stock) if (config) tf.registerKernel(config);
    },
  };
}

/**
 * Runs one of our fused kernels on `inputs` and `data`, with a gradient for the inputs. On a
 * backend without that kernel, it returns undefined, and the caller uses stock operations.
 */
export function runFused(
  name: string,
  inputs: tf.NamedTensorMap,
  data: tf.NamedTensorMap,
  gradient: (dy: tf.Tensor, saved: tf.NamedTensorMap) => tf.Tensor[],
): tf.Tensor | undefined {
  if (!tf.getKernel(name, tf.getBackend())) return;
  const all = { ...inputs, ...data }, names = Object.keys(all);
  return tf.customGrad((...args) => {
    (args.at(-1) as tf.GradSaveFunc)(Object.values(all));
    return {
      value: tf.engine().runKernel<tf.Tensor>(name, all),
      gradFunc: (dy, saved) =>
        gradient(dy, Object.fromEntries(names.map((key, i) => [key, saved[i]]))),
    };
  })(...Object.values(inputs));
}
