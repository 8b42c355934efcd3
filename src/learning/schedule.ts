export interface Schedule {
  steps: number;
  /** Reached after a short linear warm-up. A cosine then takes it to nearly zero. */
  peakRate: number;
}

export function rateAt(step: number, { steps, peakRate }: Schedule): number {
  const warmUp = Math.min(1, (step + 1) / Math.min(200, steps / 10));
  return peakRate * warmUp * (0.001 + 0.4995 * (1 + Math.cos(Math.PI * step / steps)));
}
