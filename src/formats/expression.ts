/** Parses R-like expressions and model formulas into trees. Nothing here or later runs them as code. */
import { InputError, quote } from "../input_error.ts";

/** `text` is the node as it was typed, at `from`. Operators are calls too, named by their symbol. */
export type Expression =
  & { text: string; from: number }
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

/** A program also has brackets and semicolons, and assigns with = or <-. */
const PROGRAM_TOKEN = new RegExp(TOKEN.source.replace("%in%|", "<-(?=\\s)|[[\\];]|"), TOKEN.flags);

/** As in `character 7`, or `line 2, character 7`. */
export function placeIn(source: string, at: number): string {
  const lines = source.slice(0, at).split("\n"), column = `character ${lines.at(-1)!.length + 1}`;
  return source.trimEnd().includes("\n") ? `line ${lines.length}, ${column}` : column;
}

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
  /** Brackets that are open. Outside them, a line break ends a program's statement. */
  #open = 0;

  constructor(readonly source: string, readonly field: string, readonly isProgram = false) {
    if (source.length > MAX_LENGTH) {
      throw new InputError(`${field} is over the limit of ${MAX_LENGTH} characters.`, "over_limit");
    }
    this.#advance();
  }

  whole(): Expression {
    const tree = this.#binary(0, 0);
    if (this.#token.kind !== "end") throw this.#expected("an operator");
    return tree;
  }

  statements(): Expression[] {
    const statements: Expression[] = [];
    do {
      while (this.#take(";"));
      if (this.#token.kind === "end" && statements.length > 0) break;
      const { from } = this.#token, left = this.#binary(0, 0);
      const assigns = left.kind === "name" && (this.#take("=") || this.#take("<-"));
      statements.push(assigns ? this.#call("=", [left, this.#binary(0, 0)], from) : left);
    } while (this.#atBreak() || this.#take(";"));
    if (this.#token.kind !== "end") throw this.#expected("an operator");
    return statements;
  }

  #atBreak(): boolean {
    return this.isProgram && this.#open === 0 &&
      this.source.slice(this.#end, this.#token.from).includes("\n");
  }

  #expected(wanted: string, at = this.#token.from): InputError {
    const rest = this.source.slice(at).trim();
    const place = rest ? `at ${placeIn(this.source, at)}, but has ${quote(rest)}` : "at its end";
    const hint = this.isProgram ? "" : " Put a name with spaces or signs in `backticks`.";
    return new InputError(`${this.field} needs ${wanted} ${place}.${hint}`);
  }

  #advance(): Token {
    const taken = this.#token, { source } = this, pattern = this.isProgram ? PROGRAM_TOKEN : TOKEN;
    pattern.lastIndex = this.#end = taken.to;
    const match = pattern.exec(source);
    if (!match) {
      const rest = source.slice(taken.to).trimStart();
      if (rest) throw this.#expected("a name, number or operator", source.length - rest.length);
      this.#token = { kind: "end", value: "", from: source.length, to: source.length };
      return taken;
    }
    const { number, name, quoted, string, symbol } = match.groups!, to = pattern.lastIndex;
    const operator = this.isProgram && symbol === "="
      ? symbol
      : SPELLINGS.get(symbol ?? name) ?? symbol;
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
    return { kind: "call", name, args, from, text: this.source.slice(from, this.#end) };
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
      if (this.#atBreak()) return left;
      this.#advance();
      left = this.#call(
        value,
        [left, this.#binary(value === "^" ? level : level + 1, depth + 1)],
        from,
      );
    }
  }

  #operand(depth: number): Expression {
    const { from } = this.#token;
    let operand = this.#primary(depth);
    while (!this.#atBreak() && this.#take("[")) {
      operand = this.#call("[", [operand, ...this.#list(depth, "]")], from);
    }
    return operand;
  }

  #primary(depth: number): Expression {
    const { kind, value, from } = this.#token;
    if (this.#take("-")) {
      return this.#call("negate", [this.#binary(PRECEDENCE.get("negate")!, depth)], from);
    }
    if (this.#take("!")) return this.#call("!", [this.#binary(PRECEDENCE.get("!")!, depth)], from);
    if (this.isProgram && this.#take("+")) return this.#binary(PRECEDENCE.get("negate")!, depth);
    if (this.#take("[")) return this.#call("c", this.#list(depth, "]"), from);
    if (this.#take("(")) {
      const items = this.#list(depth);
      return items.length === 1 ? items[0] : this.#call("c", items, from);
    }
    if (kind === "symbol" || kind === "end") throw this.#expected("a name or a number");
    this.#advance();
    const text = this.source.slice(from, this.#end);
    if (kind === "number") return { kind, value: Number(value), text, from };
    if (kind === "string") return { kind, value, text, from };
    return !this.#atBreak() && this.#take("(")
      ? this.#call(value, this.#list(depth), from)
      : { kind, name: value, text: value, from };
  }

  #list(depth: number, close = ")"): Expression[] {
    const opened = this.#end - 1;
    this.#open++;
    const items = [this.#binary(0, depth)];
    while (this.#take(",")) items.push(this.#binary(0, depth));
    if (!this.#take(close)) {
      const kind = close === ")" ? "parenthesis" : "bracket";
      throw this.#expected(`a closing ${kind}, for the one at ${placeIn(this.source, opened)},`);
    }
    this.#open--;
    return items;
  }
}

/** `field` names where the text came from, for messages. */
export function parseExpression(source: string, field: string): Expression {
  return new Parser(source, field).whole();
}

/**
 * Statements, apart by semicolons or line breaks, with comments from # on. An assignment is a call
 * of "=", and a subscript one of "[".
 */
export function parseProgram(source: string, field: string): Expression[] {
  // Papers and word processors have signs of their own. Each replacement keeps the positions.
  const plain = source.replace(
    /`[^`]*`|#.*/g,
    (text) => text[0] === "#" ? " ".repeat(text.length) : text,
  )
    .replace(/[−–]/g, "-").replace(/[×·]/g, "*");
  return new Parser(plain, field, true).statements();
}

/** The names of the variables in an expression. */
export function namesIn(expression: Expression): string[] {
  if (expression.kind === "call") return expression.args.flatMap(namesIn);
  return expression.kind === "name" && !/^(TRUE|FALSE)$/.test(expression.name)
    ? [expression.name]
    : [];
}
