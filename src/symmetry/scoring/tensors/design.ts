/** Scorers of rows whose columns are the tensors of a representation. */
import { InputError, refuseOver } from "../../../input_error.ts";
import type { Variable } from "../../../learning/device/tape.ts";
import { Random } from "../../../numeric/random.ts";
import { sizeOf } from "../../../numeric/tensor.ts";
import { actionOf, allElements, randomElement } from "../../linear/elements.ts";
import {
  checkWidth,
  parseRepresentation,
  type Representation,
  widthOf,
} from "../../linear/representation.ts";
import type { TensorArchitecture } from "../card.ts";
import type { Design } from "../design.ts";
import type { Layers } from "../../../learning/layers/layers.ts";
import type { Stored } from "../../../learning/layers/weights.ts";
import { type Row, rowsOf } from "../rows.ts";
import { Scaling } from "../scaling.ts";
import { averaged } from "./averaged.ts";
import { ekan } from "./ekan.ts";
import { grepsnet } from "./grepsnet.ts";
import { Layout } from "./layout.ts";
import { type Space, spaceOf } from "./space.ts";

const MOST_COLUMNS = 4096, MOST_RANK = 4, MOST_TENSOR_ENTRIES = 1024, TRIALS = 8;
/** The order of a group that is still averaged over. */
export const MOST_AVERAGED = 64;

export function checkedRepresentation(text: string, field: string, space: Space): Representation {
  const terms = parseRepresentation(text, field), remedy = "Use fewer or smaller tensors.";
  for (const term of terms) {
    refuseOver(term.rank + term.duals, MOST_RANK, `The rank of a tensor in \`${field}\``, remedy);
    refuseOver(
      space.sizeOf(term),
      MOST_TENSOR_ENTRIES,
      `The size of a tensor in \`${field}\``,
      remedy,
    );
  }
  refuseOver(widthOf(terms, space.group.size), MOST_COLUMNS, `The width of \`${field}\``, remedy);
  return terms;
}

function networkOf(
  method: string,
  architecture: TensorArchitecture,
  space: Space,
  input: Representation,
  output: Representation,
) {
  if (architecture.averaged) {
    const elements = allElements(space.group, MOST_AVERAGED);
    if (!elements) {
      throw new InputError("The model is damaged: its group is too large to average over.");
    }
    return averaged(
      elements,
      input,
      output,
      architecture,
    );
  }
  const from = new Layout(space, input, "input"), to = new Layout(space, output, "output");
  const body = (method === "ekan" ? ekan : grepsnet)(space, from.slots, to.slots, architecture);
  return (layers: Layers, rows: Variable) => {
    const { outputs, features } = body(layers, from.split(layers, rows), rows.rows);
    return { outputs: to.join(layers, outputs), features };
  };
}

export function tensorDesign(
  method: string,
  architecture: TensorArchitecture,
  stored: Stored,
): Design<Row> & { outputs: number } {
  const space = spaceOf(architecture.group), { group } = space;
  const [input, output] = (["input", "output"] as const).map((field) =>
    checkedRepresentation(architecture[field], field, space)
  );
  const network = networkOf(method, architecture, space, input, output);
  const scaling = new Scaling("input", stored, widthOf(input, group.size)),
    actions: ReturnType<typeof actionOf>[][] = [];
  return {
    group: group.name,
    strict: true,
    outputs: widthOf(output, group.size),
    run(layers, rows) {
      const x = layers.input(rows.length, scaling.width), values = layers.valuesOf(x);
      const load = (own: Row[]) => scaling.standardize(own, values);
      load(rows);
      return { ...network(layers, x), load };
    },
    read(inputs) {
      if (Array.isArray(inputs)) throw new InputError("This model takes rows of numbers.");
      checkWidth("input", sizeOf(inputs.shape.slice(1)), input, group.size);
      return Promise.resolve(rowsOf(inputs));
    },
    move(row, trial) {
      const [act, due] = actions[trial %= TRIALS] ??= [
        randomElement(group, new Random(trial), trial % 2 === 0),
      ].flatMap((element) => [actionOf(element, input), actionOf(element, output)]);
      return { example: act(row), due };
    },
  };
}
