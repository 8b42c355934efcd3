/** The words that a spec may use. The routes need them at start-up, long before they need the rest. */
export const STRUCTURES = ["full", "factor", "diagonal", "independent"] as const;
export type Structure = typeof STRUCTURES[number];

export const STANDARD_ERRORS = ["hessian", "opg", "sandwich", "cluster"] as const;
export type StandardErrors = typeof STANDARD_ERRORS[number];
