/** Kahan's sum. Optimizers compare nearby values, so the last digits of a long sum matter. */
export function compensatedSum(values: Float64Array): number {
  let sum = 0, lost = 0;
  for (let i = 0; i < values.length; i++) {
    const term = values[i] - lost, next = sum + term;
    lost = next - sum - term;
    sum = next;
  }
  return sum;
}
