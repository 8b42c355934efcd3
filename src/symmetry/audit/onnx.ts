/** A user's ONNX model, under onnxruntime-web. The host must be able to stop the thread it is on. */
import * as ort from "onnxruntime-web";
// Left to itself, the runtime would read this from Deno's cache, which a server may not.
import runtime from "onnxruntime-web/ort-wasm-simd-threaded.wasm" with { type: "bytes" };
import { InputError, quote, refuseOver } from "../../input_error.ts";
import { describeShape, sizeOf, Tensor } from "../../numeric/tensor.ts";
import type { Arrays, Auditee } from "./audit.ts";

const BATCH = 16, MOST_OUTPUT_VALUES = 2 ** 24;

const OPTIONS: ort.InferenceSession.SessionOptions = {
  logSeverityLevel: 4,
  // Still one thread. It skips the search for buffers to reuse, which is quadratic in the nodes.
  executionMode: "parallel",
  // Packing would copy a weight for each node that reads it, which in a symmetrized model is many.
  extra: { session: { disable_prepacking: "1" } },
};

type Metadata = ort.InferenceSession.TensorValueMetadata;

/** Integers are rounded, so that a hue shift can be fed as bytes. */
const ENCODERS = new Map(Object.entries<(values: Float64Array) => ort.Tensor.DataType>({
  float64: (values) => values,
  float32: (values) => Float32Array.from(values),
  float16: (values) => new Uint16Array(Float16Array.from(values).buffer),
  int64: (values) => BigInt64Array.from(values, (x) => BigInt(Math.round(x))),
  int32: (values) => Int32Array.from(values, Math.round),
  int8: (values) => Int8Array.from(values, Math.round),
  uint8: (values) => new Uint8Array(Uint8ClampedArray.from(values).buffer),
  bool: (values) => Uint8Array.from(values, (x) => +(x !== 0)),
}));

function decoded({ type, data }: ort.Tensor): Float64Array {
  const halves = type === "float16" && data instanceof Uint16Array;
  return Float64Array.from(
    halves
      ? new Float16Array(data.buffer, data.byteOffset, data.length)
      : data as ArrayLike<number>,
    Number,
  );
}

const CAUSES: [RegExp, string][] = [
  [/external|MountedFiles/i, "keeps its weights in external files. Save it as one file"],
  [
    /bad_alloc|failed to allocate|out of memory|overflow|too large/i,
    "needs more memory than the limit. Use a smaller model, or smaller inputs",
  ],
  [
    /not a registered|No Op registered|find an implementation|opset|IR version/i,
    "uses an operator or a version that onnxruntime-web lacks",
  ],
  [/protobuf|No graph|ModelProto/i, "is corrupt, or is not ONNX"],
];

function explained(error: unknown, otherwise: string): InputError {
  // The runtime's messages begin with its own source files and C++ signatures.
  const text = String((error as Error)?.message ?? error).replace(/^.*ERROR_MESSAGE: /s, "")
    .replace(/\S*\/\S+\.(cc|h):\d+ (.*?\)( const)? )?/gs, "");
  const cause = CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? otherwise;
  return new InputError(
    `The model ${cause}. The runtime says: ${text.trim().slice(0, 400)}`,
    /memory/.test(cause) ? "over_limit" : "invalid",
  );
}

/** How many samples a run takes, or 0 for a model that has no axis for them. */
function batchOf(metadata: Metadata[], inputs: Arrays): number {
  const { name, shape } = metadata[0];
  if (shape.length > 0 && shape.length === inputs.get(name)!.shape.length - 1) return 0;
  return typeof shape[0] === "number" && shape[0] > 0 ? shape[0] : BATCH;
}

export async function openOnnx(bytes: Uint8Array): Promise<Auditee & AsyncDisposable> {
  ort.env.wasm.numThreads = 1;
  ort.env.wasm.wasmBinary = runtime;
  ort.env.logLevel = "fatal";
  const session = await ort.InferenceSession.create(bytes, OPTIONS).catch((error) => {
    throw explained(error, "cannot be loaded");
  });
  const odd = [...session.inputMetadata, ...session.outputMetadata].find((each) =>
    !each.isTensor || !ENCODERS.has(each.type)
  );
  if (odd || session.inputNames.length === 0 || session.outputNames.length === 0) {
    throw new InputError(
      `The model needs inputs and outputs that are arrays of ${[...ENCODERS.keys()].join(", ")}.${
        odd ? ` ${quote(odd.name)} is not.` : ""
      }`,
    );
  }
  const metadata = session.inputMetadata as Metadata[];

  async function run(inputs: Arrays): Promise<Arrays> {
    const [count] = inputs.get(metadata[0].name)!.shape,
      batch = batchOf(metadata, inputs),
      outputs: Arrays = new Map();
    for (let first = 0; first < count; first += batch || 1) {
      const rows = Math.min(batch || 1, count - first),
        sent = batch === metadata[0].shape[0] ? batch : rows;
      const feeds = metadata.map(({ name, type, shape: wanted }) => {
        const { shape: [, ...shape], data } = inputs.get(name)!,
          width = sizeOf(shape),
          dims = batch ? [sent, ...shape] : shape;
        const misfits = dims.length !== wanted.length ||
          wanted.some((extent, axis) =>
            typeof extent === "number" && extent > 0 && extent !== dims[axis]
          );
        if (wanted.length > 0 && misfits) {
          const shown = wanted.map((extent) =>
            typeof extent === "number" && extent > 0 ? extent : "any"
          ).join(" x ");
          throw new InputError(
            `The model takes ${quote(name)} as ${shown}, but would get ${describeShape(dims)}.`,
          );
        }
        refuseOver(
          sent * width,
          MOST_OUTPUT_VALUES,
          "The count of numbers in the model's fixed batch",
          "Export it with a free one.",
        );
        // A fixed batch is filled with repeats.
        const values = new Float64Array(sent * width).map((_, at) =>
          data[first * width + at % (rows * width)]
        );
        return [name, new ort.Tensor(type, ENCODERS.get(type)!(values), dims)];
      });
      const results = await session.run(Object.fromEntries(feeds), { logSeverityLevel: 4 }).catch(
        (error) => {
          throw explained(error, "failed on these inputs");
        },
      );
      for (const [name, result] of Object.entries(results)) {
        const shape = [count, ...batch ? result.dims.slice(1) : result.dims],
          width = sizeOf(shape.slice(1));
        refuseOver(
          sizeOf(shape),
          MOST_OUTPUT_VALUES / session.outputNames.length,
          `The count of numbers in the output ${quote(name)}`,
          "Send fewer samples.",
        );
        const output = outputs.get(name) ?? new Tensor(shape, new Float64Array(count * width));
        if (
          (batch && result.dims[0] !== sent) || output.shape.join() !== shape.join() || width === 0
        ) {
          throw new InputError(
            `The output ${quote(name)} is ${
              describeShape(result.dims)
            } for ${sent} samples, but needs a row of one shape for each.`,
          );
        }
        outputs.set(name, output).get(name)!.data.set(
          decoded(result).subarray(0, rows * width),
          first * width,
        );
      }
    }
    return outputs;
  }
  const types = [...metadata, ...session.outputMetadata as Metadata[]].map(({ type }) => type);
  return {
    inputNames: session.inputNames,
    types,
    run,
    [Symbol.asyncDispose]: () => session.release(),
  };
}
