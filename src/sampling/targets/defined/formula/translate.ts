/** From a formula's statements to a graph. Every value is a vector of nodes, most often of one. */
import { type Expression, parseProgram, placeIn } from "../../../../formats/expression.ts";
import { listed } from "../../../../formats/names.ts";
import { InputError, quote } from "../../../../input_error.ts";
import type { Graph, Node } from "../../graph/graph.ts";
import { DENSITIES } from "./densities.ts";
import { ELEMENTWISE, FUNCTION_NAMES, ON_VECTORS, OTHER_NAMES, REDUCTIONS } from "./functions.ts";
import { nearestName } from "./suggest.ts";

type Call = Expression & { kind: "call" };

/** Only a name can be a matrix. */
export type Scope = Map<string, Node[] | { rows: Node[][] }>;

export const BUILT_IN = new Map(Object.entries({ pi: Math.PI, Inf: Infinity, Infinity }));

export interface Source {
  /** The request's field that holds it. */
  field: "energy" | "logDensity" | "potential";
  text: string;
  statements: Expression[];
}

export function parseSource(field: Source["field"], text: string): Source {
  return { field, text, statements: parseProgram(text, `\`${field}\``) };
}

export function isCall(expression: Expression, name: string): expression is Call {
  return expression.kind === "call" && expression.name === name;
}

class Translator {
  constructor(readonly g: Graph, readonly source: Source, readonly scope: Scope) {}

  total(): Node {
    const { g, scope } = this, { statements, field } = this.source, terms: Node[] = [];
    for (const statement of statements) {
      if (isCall(statement, "=")) {
        const [{ text: name }, value] = statement.args;
        if (scope.has(name)) {
          this.#refuse(statement, `${name} has a meaning already. Use another name.`);
        }
        scope.set(name, this.#value(value));
      } else if (isCall(statement, "~")) terms.push(this.#distributed(statement));
      else if (statement === statements.at(-1)) terms.push(this.#result(statement));
      else {
        this.#refuse(
          statement,
          "only the last statement may be a bare value. To go on to another line, end this one with an operator.",
        );
      }
    }
    if (terms.length > 0) return g.sum(terms);
    throw new InputError(
      `\`${field}\` has only assignments. End it with its value, as in a = x - 1; a^2.`,
    );
  }

  #refuse({ text, from }: Expression, reason: string): never {
    const { field, text: whole } = this.source;
    throw new InputError(
      `\`${field}\` has ${quote(text)} at ${placeIn(whole, from)}, but ${reason}`,
    );
  }

  #present(node: Node, where: Expression): Node {
    if (node !== this.g.missing) return node;
    this.#refuse(
      where,
      "it uses a missing value. Only the left side of ~ skips those. See is_missing().",
    );
  }

  #result(statement: Expression): Node {
    const value = this.#value(statement);
    if (value.length === 1) return this.#present(value[0], statement);
    this.#refuse(
      statement,
      `that is ${value.length} numbers, and one is needed. Put sum() around it.`,
    );
  }

  #distributed(statement: Call): Node {
    const { g } = this, [left, right] = statement.args;
    if (this.source.field !== "logDensity") {
      this.#refuse(statement, "~ adds to a log density. Give the formula as `logDensity`.");
    }
    if (right.kind !== "call" || !DENSITIES.has(right.name)) {
      const hint = right.kind === "call" ? this.#hint(right.name, [...DENSITIES.keys()]) : "";
      this.#refuse(
        right,
        `~ needs a distribution.${hint} They are ${listed([...DENSITIES.keys()])}.`,
      );
    }
    const { takes, make } = DENSITIES.get(right.name)!;
    this.#checkCount(right, takes.slice(takes.indexOf(" ") + 1));
    return g.sum(this.#each(statement, [left, ...right.args], (args) => {
      if (args[0] === g.missing) return g.zero;
      const term = this.#present(make(g, ...args), statement);
      if (g.valueAt(term) !== -Infinity) return term;
      this.#refuse(statement, `that distribution cannot give ${g.valueAt(args[0])}.`);
    }));
  }

  #hint(typed: string, known: string[]): string {
    const other = OTHER_NAMES.get(typed);
    const meant = other && known.includes(other) ? other : nearestName(typed, known);
    return meant ? ` Did you mean ${meant}?` : "";
  }

  #checkCount(call: Call, takes: string): void {
    if (call.args.length === takes.split(",").length) return;
    this.#refuse(call, `here it must be ${call.name}(${takes}).`);
  }

  #each(call: Call, args: Expression[], make: (args: Node[]) => Node): Node[] {
    const values = args.map((arg) => this.#value(arg));
    const lengths = [...new Set(values.map(({ length }) => length).filter((n) => n !== 1))];
    if (lengths.length > 1) this.#refuse(call, `its parts have lengths ${lengths.join(" and ")}.`);
    return Array.from(
      { length: lengths[0] ?? 1 },
      (_, i) => make(values.map((value) => value[i] ?? value[0])),
    );
  }

  #wholeNumbers(expression: Expression): number[] {
    const numbers = this.#value(expression).map((node) => this.g.valueAt(node) ?? NaN);
    if (numbers.every(Number.isSafeInteger)) return numbers;
    this.#refuse(expression, "a subscript must be whole numbers, which no variable changes.");
  }

  #named(expression: Expression): Node[] {
    const { text: name } = expression, value = this.scope.get(name), number = BUILT_IN.get(name);
    if (/^[\d.]/.test(this.source.text[expression.from])) {
      this.#refuse(expression, "that is neither a number nor a name. A product needs its *.");
    }
    if (Array.isArray(value)) return value;
    if (value) {
      this.#refuse(expression, `it is a matrix, which serves only in dot(${name}, vector).`);
    }
    if (number !== undefined) return [this.g.constant(number)];
    const known = [...this.scope.keys()];
    const hint = this.#hint(name, [...known, ...BUILT_IN.keys()]);
    this.#refuse(expression, `there is no such name.${hint} The names are ${listed(known)}.`);
  }

  #subscripted(call: Call): Node[] {
    if (call.args.length !== 2) {
      this.#refuse(call, "a vector takes one subscript, as in x[c(1, 3)].");
    }
    const vector = this.#value(call.args[0]);
    return this.#wholeNumbers(call.args[1]).map((i) =>
      vector[i - 1] ??
        this.#refuse(call, `subscripts run from 1 to ${vector.length}, and one is ${i}.`)
    );
  }

  #range(call: Call): Node[] {
    const ends = call.args.flatMap((arg) => this.#wholeNumbers(arg)), [first, last] = ends;
    if (ends.length !== 2 || last < first) {
      this.#refuse(call, "a range goes up from one number to another.");
    }
    this.g.spend(last - first);
    return Array.from({ length: last - first + 1 }, (_, i) => this.g.constant(first + i));
  }

  #dot(call: Call): Node[] {
    this.#checkCount(call, "x, y");
    const [left, right] = call.args, named = left.kind === "name" && this.scope.get(left.name);
    const rows = named && "rows" in named ? named.rows : [this.#value(left)];
    const vector = this.#value(right), { length } = rows[0];
    if (length === vector.length) return rows.map((row) => this.g.dot(row, vector));
    this.#refuse(call, `its parts have lengths ${length} and ${vector.length}.`);
  }

  #called(call: Call): Node[] {
    const { g } = this, { name, args } = call;
    if (name === "[") return this.#subscripted(call);
    if (name === ":") return this.#range(call);
    if (name === "dot") return this.#dot(call);
    if (name === "c") return args.flatMap((arg) => this.#value(arg));
    const scalar = ELEMENTWISE.get(name),
      reduce = REDUCTIONS.get(name),
      whole = ON_VECTORS.get(name);
    if (scalar) {
      this.#checkCount(call, scalar.takes);
      return this.#each(call, args, (nodes) => scalar.make(g, ...nodes));
    }
    if (reduce) {
      if (args.length === 1) return [reduce(g, this.#value(args[0]))];
      return this.#each(call, args, (nodes) => reduce(g, nodes));
    }
    if (whole) {
      this.#checkCount(call, "x");
      return whole(g, this.#value(args[0]));
    }
    if (name === "~") this.#refuse(call, "~ makes a statement, which cannot be part of another.");
    const hint = this.scope.has(name)
      ? ` Write ${name}[...] for an element, or ${name} * (...) for a product.`
      : this.#hint(name, FUNCTION_NAMES);
    this.#refuse(call, `there is no function ${name}.${hint}`);
  }

  #value(expression: Expression): Node[] {
    if (expression.kind === "string") this.#refuse(expression, "a formula has no text.");
    if (expression.kind === "number") return [this.g.constant(expression.value)];
    const value = expression.kind === "name" ? this.#named(expression) : this.#called(expression);
    if (value.length === 0) {
      this.#refuse(
        expression,
        "it has no elements. Is a vector's length missing from `variables`?",
      );
    }
    // Copying costs less than an operation, but can double a vector at each statement.
    this.g.spend(value.length / 8);
    return value;
  }
}

/** The formula's value. Its assignments are added to `scope`. */
export function translate(graph: Graph, source: Source, scope: Scope): Node {
  return new Translator(graph, source, scope).total();
}
