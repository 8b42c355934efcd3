const CHECKPOINT_SECONDS = 10;

/** Takes a training run's reports, and saves its checkpoint every few seconds and at the end of a stage. */
export function checkpointer(save: (checkpoint: Uint8Array) => void) {
  let savedAt = -Infinity;
  return (
    { done, total, checkpoint }: { done: number; total: number; checkpoint(): Uint8Array },
  ): void => {
    if (performance.now() - savedAt < 1000 * CHECKPOINT_SECONDS && done < total) return;
    save(checkpoint());
    savedAt = performance.now();
  };
}
