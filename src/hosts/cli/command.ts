import { parseArgs } from "node:util";
import { InputError, quote } from "../../input_error.ts";

export interface Flag {
  /** What follows the flag, as in `N`. A flag without one is a switch. */
  value?: string;
  repeatable?: boolean;
  help: string;
}

export interface Command {
  /** The words that call it. */
  name: string;
  /** Its one operand, as in `FILE`, or `[FILE]` if it may be left out. */
  operand?: string;
  summary: string;
  flags: Record<string, Flag>;
  run(args: Arguments): Promise<void>;
}

export function usageOf({ name, operand, summary, flags }: Command): string {
  const rows = Object.entries(flags).map((
    [flag, { value = "", help }],
  ) => [`--${flag} ${value}`, help]);
  const width = Math.max(24, ...rows.map(([call]) => call.length + 2));
  const lines = rows.map(([call, help]) => `  ${call.padEnd(width)}${help}`);
  return [
    `Usage: probity ${name}${operand ? ` ${operand}` : ""} [options]`,
    "",
    summary,
    "",
    ...lines,
  ].join("\n");
}

/** `parseArgs` takes a value that starts with a minus only as `--flag=value`. */
function withValuesAttached({ flags }: Command, words: string[]): string[] {
  const attached: string[] = [];
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    if (word === "--") return [...attached, ...words.slice(i)];
    const takesValue = word.startsWith("--") && flags[word.slice(2)]?.value;
    attached.push(
      takesValue && /^-(?!-)/.test(words[i + 1] ?? "") ? `${word}=${words[++i]}` : word,
    );
  }
  return attached;
}

/** A command's parsed arguments. */
export class Arguments {
  readonly operand: string;
  readonly #command: Command;
  readonly #values: Record<string, string | boolean | (string | boolean)[] | undefined>;

  constructor(command: Command, words: string[]) {
    this.#command = command;
    const options = Object.fromEntries(
      Object.entries(command.flags).map(([name, { value, repeatable = false }]) => [
        name,
        { type: value ? "string" : "boolean", multiple: repeatable } as const,
      ]),
    );
    const misuse = (reason: string) => new InputError(`${reason}\n\n${usageOf(command)}`);
    let positionals: string[];
    try {
      ({ values: this.#values, positionals } = parseArgs({
        args: withValuesAttached(command, words),
        options,
        allowPositionals: true,
      }));
    } catch (error) {
      throw misuse(`${(error as Error).message.split(/\.\s/)[0]}.`);
    }
    const expected = command.operand ? 1 : 0;
    if (positionals.length < expected && !command.operand?.startsWith("[")) {
      throw misuse(`${command.operand} is missing.`);
    }
    if (positionals.length > expected) {
      throw misuse(`${quote(positionals[expected])} is not expected.`);
    }
    this.operand = positionals[0] ?? "";
  }

  accepts(name: string): boolean {
    return Object.hasOwn(this.#command.flags, name);
  }

  has(name: string): boolean {
    return this.#values[name] !== undefined;
  }

  texts(name: string): string[] {
    return [this.#values[name] ?? []].flat().map(String);
  }

  text(name: string): string | undefined {
    return this.texts(name)[0];
  }

  /** Those of some whole-number flags that are given. */
  integers<Name extends string>(
    ranges: Record<Name, readonly [least: number, most: number]>,
  ): Partial<Record<Name, number>> {
    const entries = Object.entries<readonly [number, number]>(ranges);
    return Object.fromEntries(
      entries.filter(([name]) => this.has(name)).map((
        [name, range],
      ) => [name, this.integer(name, ...range)]),
    ) as Record<Name, number>;
  }

  integer(name: string, least: number, most: number): number | undefined {
    const text = this.text(name), value = Number(text);
    if (text === undefined) return;
    if (text.trim() !== "" && Number.isInteger(value) && value >= least && value <= most) {
      return value;
    }
    throw new InputError(
      `--${name} is ${quote(text)}, but must be a whole number from ${least} to ${most}.`,
    );
  }
}
