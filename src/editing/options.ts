/** The names that requests choose from. This file is apart so that the routes load nothing heavy. */

export const FACT_METHODS = [
  "memit-f",
  "emmet-f",
  "alphaedit-f",
  "memit",
  "moe-flat",
  "moe-tucker",
] as const;
export type FactMethod = typeof FACT_METHODS[number];

export const EDIT_METHODS = [...FACT_METHODS, "larimar"] as const;
export type EditMethod = typeof EDIT_METHODS[number];
