/** Users' names for columns, alternatives and parameters match in any letter case, and with any kind of space. */
import { InputError, quote } from "../input_error.ts";

export function fold(name: string): string {
  return name.trim().replace(/\p{Zs}/gu, " ").toLowerCase().normalize();
}

/** The position of a name, preferring its exact spelling; or -1. */
export function indexOfName(names: readonly string[], name: string): number {
  const exact = names.indexOf(name);
  return exact >= 0 ? exact : names.findIndex((other) => fold(other) === fold(name));
}

export function listed(names: readonly string[], most = 30): string {
  const shown = names.slice(0, most).map((name) => name.length > 60 ? quote(name) : name).join(
    ", ",
  );
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** `field` is the request's field that holds the name, and `what` the plural of what it names. */
export function requireName(
  names: readonly string[],
  name: string,
  field: string,
  what: string,
): number {
  const index = indexOfName(names, name);
  if (index >= 0) return index;
  throw new InputError(`\`${field}\` has ${quote(name)}, but the ${what} are ${listed(names)}.`);
}

/** Alphabetical, with numbers by their value. It does not depend on the machine's locale. */
export function sortedNames(names: Iterable<string>): string[] {
  const all = [...names];
  if (all.every((name) => Number.isFinite(Number(name)))) {
    return all.sort((a, b) => Number(a) - Number(b));
  }
  const key = (name: string) => fold(name).replace(/\d+/g, (digits) => digits.padStart(12, "0"));
  return all.sort((a, b) => +(key(a) > key(b)) - +(key(a) < key(b)));
}
