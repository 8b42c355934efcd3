import type { ChoiceEngine } from "../engine.ts";

/** What estimation may hold in memory, in proportion to the largest reply that the host allows. */
export function estimationLimits(
  { limits }: ChoiceEngine,
): { gridCells: number; designValues: number; work: number } {
  return {
    gridCells: limits.replyValues / 4,
    designValues: 2 * limits.replyValues,
    work: limits.work,
  };
}
