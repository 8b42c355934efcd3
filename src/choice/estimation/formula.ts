/** mlogit's formula: `choice ~ generic | case-specific | alternative-specific`. */
import { type Expression, namesIn, parseExpression } from "../../formats/expression.ts";
import { InputError, quote } from "../../input_error.ts";

/** A product of one or more expressions. */
export type Term = Expression[];

export interface Formula {
  response: string;
  /** Each has one coefficient. */
  generic: Term[];
  /** Each has a coefficient for every alternative but the base. */
  caseSpecific: Term[];
  /** Each has a coefficient for every alternative. */
  alternativeSpecific: Term[];
  constants: boolean;
}

const MAX_TERMS = 300;

function operands(node: Expression, operator: string): Expression[] {
  return node.kind === "call" && node.name === operator
    ? node.args.flatMap((arg) => operands(arg, operator))
    : [node];
}

/** The same for a:b and b:a. */
export function keyOf(term: Term): string {
  return term.map(({ text }) => text).sort().join(":");
}

function distinct(terms: Term[]): Term[] {
  if (terms.length > MAX_TERMS) {
    throw new InputError(
      `\`formula\` has more terms than the limit of ${MAX_TERMS}.`,
      "over_limit",
    );
  }
  return [
    ...new Map(terms.map((term) => [keyOf(term), term])).values(),
  ];
}

/** `numbers` collects the 0, 1 and -1 that say whether there are constants. */
function termsOf(node: Expression, numbers: number[]): Term[] {
  if (node.kind === "name") return [[node]];
  if (node.kind === "number" && (node.value === 0 || node.value === 1)) {
    numbers.push(node.value);
    return [];
  }
  if (node.kind === "call") {
    const { name, args } = node;
    if ((name === "-" || name === "negate") && args.at(-1)!.text === "1") {
      numbers.push(-1);
      return name === "-" ? termsOf(args[0], numbers) : [];
    }
    if (name === "+" || name === ":" || name === "*") {
      const [left, right] = args.map((arg) => termsOf(arg, numbers));
      const products = name === "+" ? [] : left.flatMap((a) => right.map((b) => [...a, ...b]));
      if (name === "+" || products.length > 0) {
        return distinct([...name === ":" ? [] : [...left, ...right], ...products]);
      }
    } else if (/^\p{L}/u.test(name) && name !== "negate") return [[node]];
  }
  throw new InputError(
    `In \`formula\`, ${
      quote(node.text)
    } is not a term. Join terms with +, and put arithmetic inside I(), as in I(cost / 100).`,
  );
}

export function parseFormula(text: string): Formula {
  const [response, right, extra] = operands(parseExpression(text, "`formula`"), "~");
  if (response.kind !== "name" || !right || extra) {
    throw new InputError(
      "`formula` must have the choice's column, a ~, and then the terms, as in choice ~ cost + time | income.",
    );
  }
  const parts = operands(right, "|"), numbers = [[], [], []] as number[][];
  if (parts.length > 3) {
    throw new InputError(
      "`formula` has at most three parts: generic | case-specific | alternative-specific.",
    );
  }
  const [generic, caseSpecific = [], alternativeSpecific = []] = parts.map((part, i) =>
    termsOf(part, numbers[i])
  );
  // As in mlogit, a first part that is only a 0 holds a place, and leaves the constants in.
  const placeholder = parts.length > 1 && parts[0].text === "0";
  const constants = [...placeholder ? [] : numbers[0], ...numbers[1]].every((number) =>
    number === 1
  );
  return { response: response.name, generic, caseSpecific, alternativeSpecific, constants };
}

export function variablesOf(...terms: Term[][]): string[] {
  return [...new Set(terms.flat(2).flatMap(namesIn))];
}

export function covariatesOf({ generic, caseSpecific, alternativeSpecific }: Formula): string[] {
  return variablesOf(generic, caseSpecific, alternativeSpecific);
}
