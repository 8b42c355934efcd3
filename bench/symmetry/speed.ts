/** A whole request to a shipped scorer, against a bare MLP under onnxruntime-web. */
import * as ort from "onnxruntime-web";
import * as onnx from "../../src/formats/onnx/model.ts";
import { NodeWriter } from "../../src/formats/onnx/node_writer.ts";
import { message } from "../../src/formats/onnx/wire.ts";
import { denoServices } from "../../src/hosts/deno/services.ts";
import { Random } from "../../src/numeric/random.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { recordSchema } from "../../src/symmetry/scoring/card.ts";
import { figure, median, section, timeInTurns } from "../measure.ts";

const MODELS = ["o5-grepsnet", "inertia-grepsnet", "scattering-grepsnet", "scattering-ekan"];
const ROWS = 2 ** 14, ROUNDS = 31, BATCHES = [256, 2048, ROWS], HIDDEN = 3;

function port(name: string) {
  const tensor = message({ [onnx.TENSOR_TYPE.element]: onnx.ELEMENT_TYPES.float32 });
  return message({
    [onnx.VALUE.name]: name,
    [onnx.VALUE.type]: message({ [onnx.TYPE.tensor]: tensor }),
  });
}

/** With SiLU between its layers. */
function perceptron(sizes: number[], random: Random): Uint8Array {
  const writer = new NodeWriter("", 13);
  const drawn = (rows: number, columns: number) =>
    writer.constant([...random.normals(rows * columns, rows ** -0.5)], "float32", [rows, columns]);
  const output = sizes.slice(1).reduce((x, size, k) => {
    const input = k > 0 ? writer.add("Mul", [x, writer.add("Sigmoid", [x])]) : x;
    return writer.add("Gemm", [input, drawn(sizes[k], size), drawn(1, size)]);
  }, "x");
  return message({
    [onnx.MODEL.irVersion]: 8,
    [onnx.MODEL.opsets]: message({ [onnx.OPSET.version]: writer.opset }),
    [onnx.MODEL.graph]: message({
      [onnx.GRAPH.nodes]: writer.nodes,
      [onnx.GRAPH.inputs]: port("x"),
      [onnx.GRAPH.outputs]: port(output),
    }),
  });
}

export async function scoringSpeed(): Promise<string> {
  using services = denoServices({ threads: 0 });
  ort.env.wasm.numThreads = 1;
  const cards = await services.models.cards(), random = new Random(1), rows = [];
  for (const model of MODELS) {
    const { multiplyAdds, columns } = recordSchema.parse(cards.get(model));
    const [inputs, outputs] = [columns!.inputs!.length, columns!.outputs!.length];
    const work = (width: number) => width * (inputs + outputs + (HIDDEN - 1) * width);
    let width = 8;
    while (work(width + 4) < multiplyAdds) width += 8;
    const session = await ort.InferenceSession.create(
      perceptron([inputs, ...Array(HIDDEN).fill(width), outputs], random),
    );
    const data = Float32Array.from(random.normals(ROWS * inputs, 0.25));
    const [ours, ...theirs] = await timeInTurns(
      ROUNDS,
      () => services.scoring({ model, inputs: new Tensor([ROWS, inputs], data) }),
      ...BATCHES.map((batch) => async () => {
        for (let at = 0; at < data.length; at += batch * inputs) {
          await session.run({
            x: new ort.Tensor(data.subarray(at, at + batch * inputs), [batch, inputs]),
          });
        }
      }),
    );
    const [best] = theirs.sort((a, b) => median(a) - median(b));
    rows.push([
      ...[model, multiplyAdds, work(width)],
      ...[ours, best].map((times) => figure(1000 * median(times) / ROWS)),
      median(best.map((time, round) => time / ours[round])).toFixed(2),
    ]);
  }
  return section(
    "The speed of scoring",
    `Microseconds a row, for ${ROWS} rows on one thread, over ${ROUNDS} turns. Ours includes the checks, the novelty and the equivariance probes. ` +
      `onnxruntime-web runs a bare MLP of ${HIDDEN} hidden layers with SiLU, in the best of batches of ${
        BATCHES.join(", ")
      }.`,
    [
      ["Model", "Multiply-adds", "The MLP's", "Ours", "onnxruntime-web", "Times as fast"],
      ...rows,
    ],
  );
}
