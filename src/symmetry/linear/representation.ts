/** Sums of tensors over a group's base space, in a notation that both parses and prints. */
import { InputError, quote, refuseOver } from "../../input_error.ts";

const MOST_TYPES = 8;

/** So many copies of the tensors with `rank` indices in the base space, and then `duals` in its dual. */
export interface Term {
  copies: number;
  rank: number;
  duals: number;
}

/** A vector of it has the terms in order, and each copy's entries together, by rows. */
export type Representation = Term[];

export function parseRepresentation(text: string, field: string): Representation {
  return text.replace(/\s/g, "").split("+").map((part) => {
    const [, copies = "1", plain, bracketed, duals = "0"] =
      /^(?:([1-9]\d{0,5})\*?)?T_?(?:(\d\d?)|\((\d\d?)(?:,(\d\d?))?\))$/i.exec(part) ?? [];
    const rank = plain ?? bracketed;
    if (rank !== undefined) return { copies: +copies, rank: +rank, duals: +duals };
    throw new InputError(
      `\`${field}\` has ${
        quote(part)
      }, but must be a sum such as "5T0+5T1": T0 is a scalar, T1 a vector, T2 a matrix, and T(1,1) has one dual index.`,
    );
  });
}

export function printRepresentation(terms: Representation): string {
  return terms.map(({ copies, rank, duals }) =>
    `${copies > 1 ? copies : ""}T${duals > 0 ? `(${rank},${duals})` : rank}`
  ).join("+");
}

/** Of one copy. */
export function tensorSize({ rank, duals }: Term, base: number): number {
  return base ** (rank + duals);
}

export function widthOf(terms: Representation, base: number): number {
  return terms.reduce((sum, term) => sum + term.copies * tensorSize(term, base), 0);
}

/** Refuses rows of data that are not as wide as their representation. */
export function checkWidth(
  field: string,
  given: number,
  terms: Representation,
  base: number,
): void {
  const expected = widthOf(terms, base);
  if (given === expected) return;
  const parts = terms.map((term) => `${term.copies} x ${tensorSize(term, base)}`).join(" + ");
  throw new InputError(
    `The ${field} ${
      printRepresentation(terms)
    } needs ${expected} columns (${parts}), but the data have ${given}.`,
  );
}

const typeOf = (term: Term) => printRepresentation([{ ...term, copies: 1 }]);

/** Each type of tensor in a representation, with where each of its copies starts. */
export function typesIn(terms: Representation, base: number, field: string) {
  const types = new Map<string, Term & { name: string; size: number; starts: () => number[] }>();
  let start = 0;
  const placed = terms.map((term) => ({
    ...term,
    start: (start += widthOf([term], base)) - widthOf([term], base),
  }));
  for (const [name, own] of Map.groupBy(placed, typeOf)) {
    const size = tensorSize(own[0], base), copies = own.reduce((sum, term) => sum + term.copies, 0);
    const starts = () =>
      own.flatMap(({ start, copies }) =>
        Array.from({ length: copies }, (_, i) => start + i * size)
      );
    types.set(name, { ...own[0], name, size, copies, starts });
  }
  refuseOver(
    types.size,
    MOST_TYPES,
    `The number of types of tensor in \`${field}\``,
    "Use fewer at once.",
  );
  return [...types.values()];
}
