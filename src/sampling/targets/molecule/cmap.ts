/**
 * The coefficients of the periodic cubic B-splines that pass through a square grid of values, by
 * rows. That surface is the bicubic one of CMAP (MacKerell, Feig and Brooks 2004).
 */
export function splineCoefficients(values: number[], side: number): number[] {
  // The inverse of the filter (1, 4, 1) / 6 is root 3 times these powers, summed over every period.
  const ratio = Math.sqrt(3) - 2;
  const inverse = Array.from(
    { length: side },
    (_, gap) => Math.sqrt(3) * (ratio ** gap + ratio ** (side - gap)) / (1 - ratio ** side),
  );
  const solvedAndTransposed = (grid: number[]) =>
    grid.map((_, at) => {
      const row = at % side, column = Math.floor(at / side);
      return inverse.reduce((sum, x, gap) => sum + x * grid[row * side + (column + gap) % side], 0);
    });
  return solvedAndTransposed(solvedAndTransposed(values));
}
