/** Every element of a finite group, each with its inverse. The identity is first. */
import { InputError, quote, refuseOver } from "../../input_error.ts";
import type { Rows } from "../../numeric/linear_algebra.ts";
import { range } from "../../numeric/numbers.ts";
import type { Action } from "../audit/actions.ts";
import { type Claim, type Each, matrixLists } from "../audit/audit.ts";
import { dihedral, type Element, EXPLICIT, parity, parseGroup } from "../audit/groups.ts";
import { type Closure, closure } from "../linear/closure.ts";

const MOST_ORDER = 128;

export interface FiniteGroup extends Pick<Claim, "input" | "output"> {
  members: { element: Element; inverse: Element }[];
}

/** Refuses a named group that cannot be averaged over. */
export function checkFinite(group: string): void {
  if (group === EXPLICIT) return;
  const { kind, n } = parseGroup(group);
  if ((kind === "SO" || kind === "O") && n > 1) {
    throw new InputError(
      `\`group\` is ${quote(group)}, which is continuous, so no finite average has its symmetry. ` +
        `Use a finite subgroup: Z(n), D(n), or "${EXPLICIT}" with its matrices.`,
    );
  }
  const remedy = "The result runs the model once for each element. Use a subgroup.";
  // Past this, the order is too long to print.
  if (kind === "S" && n > 18) {
    throw new InputError(
      `The order of S(${n}) is ${n}!, over the limit of ${MOST_ORDER}. ${remedy}`,
      "over_limit",
    );
  }
  const order = kind === "S"
    ? range(0, n).reduce((product, i) => product * (i + 1), 1)
    : kind === "Z"
    ? n
    : 2 * n;
  refuseOver(order, MOST_ORDER, `The order of ${kind}(${n})`, remedy);
}

function arrangements(items: number[]): number[][] {
  if (items.length === 1) return [items];
  return items.flatMap((first, i) =>
    arrangements(items.toSpliced(i, 1)).map((rest) => [first, ...rest])
  );
}

function namedPairs(group: string): Omit<Element, "index">[][] {
  const { kind, n } = parseGroup(group);
  if (kind === "S") {
    return arrangements(range(0, n)).map((order) =>
      [order, range(0, n).map((i) => order.indexOf(i))].map((permutation) => ({
        label: `permutation ${permutation.join(" ")}`,
        permutation,
        sign: parity(permutation),
      }))
    );
  }
  const twice = <Value>(reflection: Value) => [reflection, reflection];
  if (kind === "O") {
    return [1, -1].map((sign) => twice({ label: `times ${sign}`, matrix: [[sign]], sign }));
  }
  return [
    ...range(0, n).map((k) => [dihedral(n, k, false), dihedral(n, (n - k) % n, false)]),
    ...range(0, kind === "D" ? n : 0).map((k) => twice(dihedral(n, k, true))),
  ];
}

function checkedClosure(lists: Rows[][]): Closure["elements"] {
  if (lists.some((list) => list.some((rows) => rows.length !== list[0].length))) {
    throw new InputError("The `matrices` of one action must all be of one size.");
  }
  const found = closure(lists, MOST_ORDER);
  if (!found) {
    throw new InputError(
      `The products of \`matrices\` do not close within the limit of ${MOST_ORDER} elements. ` +
        "They must generate a finite group that small, and be written to 7 digits or more.",
      "over_limit",
    );
  }
  const { elements, singular } = found;
  if (singular >= 0) {
    throw new InputError(
      `No power of matrix ${
        singular + 1
      } in \`matrices\` is the identity, so it is in no finite group.`,
    );
  }
  if (elements.length === 1) {
    throw new InputError("`matrices` holds only the identity, so there is nothing to average.");
  }
  return elements;
}

/** For a claim that `planAudit` and `checkFinite` accept. Its actions come back with a matrix for every element. */
export function finiteGroup({ group, input, output }: Claim): FiniteGroup {
  if (group !== EXPLICIT) {
    const members = namedPairs(group).map(([element, inverse]) => ({
      element: { ...element, index: 0 },
      inverse: { ...inverse, index: 0 },
    }));
    return { input, output, members };
  }
  const lists = matrixLists({ input, output });
  const all = checkedClosure(lists),
    at = (index: number) => ({ label: `product ${index}`, sign: 1, index });
  const filled = ({ matrices: list, ...rest }: Action): Action => ({
    ...rest,
    matrices: list && all.map(({ matrices }) => matrices[lists.indexOf(list)]),
  });
  const each = (given: Each<Action>) =>
    given instanceof Map
      ? new Map([...given].map(([name, one]) => [name, filled(one)]))
      : filled(given);
  return {
    input: each(input),
    output: output && each(output),
    members: all.map(({ inverse }, index) => ({ element: at(index), inverse: at(inverse) })),
  };
}
