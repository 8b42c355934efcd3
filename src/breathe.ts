/** Lets other requests through in the middle of a long piece of work. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** Milliseconds between breaks. A timer costs more than a small piece of work does. */
const PATIENCE = 20;

let lastBreak = 0;

/** For work whose pieces may be tiny or huge. */
export async function breatheIfDue(): Promise<void> {
  if (performance.now() - lastBreak < PATIENCE) return;
  await breathe();
  lastBreak = performance.now();
}
