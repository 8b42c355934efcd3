/** Waits, but no longer than until `signal`. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const wake = () => (clearTimeout(timer), signal.removeEventListener("abort", wake), resolve());
    const timer = milliseconds < Infinity ? setTimeout(wake, milliseconds) : undefined;
    signal.addEventListener("abort", wake);
  });
}
