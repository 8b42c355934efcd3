import { breathe } from "../breathe.ts";
import { InputError, refuseOver } from "../input_error.ts";
import { describeShape, sizeOf, subscripts, Tensor, zeros } from "../numeric/tensor.ts";
import type { Warning } from "../warning.ts";
import type { SamplingEngine } from "./engine.ts";

export interface EnergyReply {
  energies: Tensor<Float64Array>;
  /** Shaped like the points. */
  gradients: Tensor<Float64Array>;
  warnings: Warning[];
}

const LARGEST_COORDINATE = 1e30, ROWS_A_BREATH = 1 << 15;

/** `points` has a row for each point. Particles may have an axis of their own. */
export async function energies(
  engine: SamplingEngine,
  { target: name, points }: { target: string; points: Tensor },
  signal?: AbortSignal,
): Promise<EnergyReply> {
  const { size, particles = 0, evaluate } = await engine.anyTarget(name), { shape, data } = points;
  const byParticle = `${particles} x ${size / particles}`, row = shape.slice(1).join(" x ");
  if (row !== `${size}` && row !== byParticle) {
    throw new InputError(
      `\`points\` is ${describeShape(shape)}, but ${name} needs n x ${size}` +
        `${particles ? ` or n x ${byParticle}` : ""}, with a row for each point.`,
    );
  }
  const [rows] = shape, values = rows + sizeOf(shape);
  refuseOver(
    values,
    engine.limits.replyValues,
    "The count of numbers in the reply",
    "Send fewer points.",
  );
  const bad = data.findIndex((x) => !(Math.abs(x) <= LARGEST_COORDINATE));
  if (bad >= 0) {
    throw new InputError(
      `points${subscripts(bad, shape)} is ${
        data[bad]
      }, but must be a number no larger than ${LARGEST_COORDINATE}.`,
    );
  }
  const reply = { energies: zeros(rows), gradients: zeros(...shape), warnings: [] as Warning[] };
  for (let first = 0; first < rows; first += ROWS_A_BREATH) {
    if (first > 0) await breathe();
    signal?.throwIfAborted();
    const found = evaluate(
      Float64Array.from(data.subarray(first * size, (first + ROWS_A_BREATH) * size)),
    );
    reply.energies.data.set(found.energies, first);
    reply.gradients.data.set(found.gradients, first * size);
  }
  const overflow = reply.gradients.data.findIndex((slope, i) =>
    !Number.isFinite(slope + reply.energies.data[Math.floor(i / size)])
  );
  if (overflow >= 0) {
    const message = `The energy or its gradient overflows at row ${Math.floor(overflow / size)}, ` +
      "and perhaps at later ones. JSON shows that as null. The density there is zero.";
    reply.warnings.push({ code: "infinite_energy", message });
  }
  return reply;
}
