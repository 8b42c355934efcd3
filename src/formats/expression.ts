/** Parses R-like expressions and model formulas into trees. Nothing here or later runs them as code. */
import { InputError, quote } from "../input_error.ts";

/** `text` is the node as it was typed. Operators are calls too, named by their symbol. */
export type Expression =
  & { text: string }
  & (
    | { kind: "number"; value: number }
    | { kind: "string"; value: string }
    | { kind: "name"; name: string }
    | { kind: "call"; name: string; args: Expression[] }
  );

const MAX_LENGTH = 4000, MAX_DEPTH = 50;

/** From the loosest binding to the tightest. */
const PRECEDENCE = new Map(
  [
    ["~"],
    ["|"],
    ["&"],
    ["!"],
    ["==", "!=", "<", "<=", ">", ">=", "%in%"],
    ["+", "-"],
    ["*", "/"],
    [":"],
    ["negate"],
    ["^"],
  ]
    .flatMap((operators, level) => operators.map((operator) => [operator, level] as const)),
);
const SPELLINGS = new Map(
  Object.entries({
    "||": "|",
    "&&": "&",
    "=": "==",
    "**": "^",
    and: "&",
    or: "|",
    not: "!",
    in: "%in%",
  }),
);

const TOKEN =
  /\s*(?:(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\p{L}_]))|(?<name>[\p{L}\p{N}_.]+)|`(?<quoted>[^`]+)`|(?<string>"[^"]*"|'[^']*')|(?<symbol>%in%|[=!<>]=|\|\||&&|\*\*|[-+*/^:~|&!<>=(),]))/uy;

interface Token {
  kind: "number" | "string" | "name" | "symbol" | "end";
  value: string;
  from: number;
  to: number;
}

class Parser {
  #token: Token = { kind: "end", value: "", from: 0, to: 0 };
  /** Where the last token taken ended. */
  #end = 0;

  constructor(readonly source: string, readonly field: string) {
    this.#advance();
  }

  whole(): Expression {
    const tree = this.#binary(0, 0);
    if (this.#token.kind !== "end") throw this.#expected("an operator");
    return tree;
  }

  #expected(wanted: string, at = this.#token.from): InputError {
    const rest = this.source.slice(at).trim();
    const place = rest ? `at character ${at + 1}, but has ${quote(rest)}` : "at its end";
    return new InputError(
      `${this.field} needs ${wanted} ${place}. Put a name with spaces or signs in \`backticks\`.`,
    );
  }

  #advance(): Token {
    const taken = this.#token, { source } = this;
    TOKEN.lastIndex = this.#end = taken.to;
    const match = TOKEN.exec(source);
    if (!match) {
      if (source.slice(taken.to).trim()) {
        throw this.#expected("a name, number or operator", taken.to);
      }
      this.#token = { kind: "end", value: "", from: source.length, to: source.length };
      return taken;
    }
    const { number, name, quoted, string, symbol } = match.groups!, to = TOKEN.lastIndex;
    const operator = SPELLINGS.get(symbol ?? name) ?? symbol;
    const kind = operator ? "symbol" : number ? "number" : string ? "string" : "name";
    const value = operator ?? number ?? string?.slice(1, -1) ?? name ?? quoted;
    this.#token = { kind, value, from: to - match[0].trimStart().length, to };
    return taken;
  }

  #take(symbol: string): boolean {
    const found = this.#token.kind === "symbol" && this.#token.value === symbol;
    if (found) this.#advance();
    return found;
  }

  #call(name: string, args: Expression[], from: number): Expression {
    return { kind: "call", name, args, text: this.source.slice(from, this.#end) };
  }

  #binary(least: number, depth: number): Expression {
    if (depth > MAX_DEPTH) {
      throw new InputError(`${this.field} is nested more than ${MAX_DEPTH} deep.`);
    }
    const { from } = this.#token;
    let left = this.#operand(depth + 1);
    for (;;) {
      const { kind, value } = this.#token, level = PRECEDENCE.get(value);
      if (kind !== "symbol" || value === "!" || level === undefined || level < least) return left;
      this.#advance();
      left = this.#call(
        value,
        [left, this.#binary(value === "^" ? level : level + 1, depth + 1)],
        from,
      );
    }
  }

  #operand(depth: number): Expression {
    const { kind, value, from } = this.#token;
    if (this.#take("-")) {
      return this.#call("negate", [this.#binary(PRECEDENCE.get("negate")!, depth)], from);
    }
    if (this.#take("!")) return this.#call("!", [this.#binary(PRECEDENCE.get("!")!, depth)], from);
    if (this.#take("(")) {
      const items = this.#list(depth);
      return items.length === 1 ? items[0] : this.#call("c", items, from);
    }
    if (kind === "symbol" || kind === "end") throw this.#expected("a name or a number");
    this.#advance();
    const text = this.source.slice(from, this.#end);
    if (kind === "number") return { kind, value: Number(value), text };
    if (kind === "string") return { kind, value, text };
    return this.#take("(")
      ? this.#call(value, this.#list(depth), from)
      : { kind, name: value, text: value };
  }

  #list(depth: number): Expression[] {
    const items = [this.#binary(0, depth)];
    while (this.#take(",")) items.push(this.#binary(0, depth));
    if (!this.#take(")")) throw this.#expected("a closing parenthesis");
    return items;
  }
}

/** `field` names where the text came from, for messages. */
export function parseExpression(source: string, field: string): Expression {
  if (source.length > MAX_LENGTH) {
    throw new InputError(`${field} is over the limit of ${MAX_LENGTH} characters.`, "over_limit");
  }
  return new Parser(source, field).whole();
}

/** The names of the variables in an expression. */
export function namesIn(expression: Expression): string[] {
  if (expression.kind === "call") return expression.args.flatMap(namesIn);
  return expression.kind === "name" && !/^(TRUE|FALSE)$/.test(expression.name)
    ? [expression.name]
    : [];
}
