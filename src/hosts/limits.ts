/** The most that one request may ask of each kind of host. */

export type HostLimits = ReturnType<typeof serverLimits>;

/** By the largest body, in MiB, and the seconds of work on one core. */
export function serverLimits(megabytes = 256, seconds = 200) {
  const bodyBytes = megabytes * 2 ** 20, values = bodyBytes / 8;
  return {
    bodyBytes,
    replyValues: values,
    pixels: values,
    unpackedBytes: 2 * bodyBytes,
    drawValues: 2 ** 23,
    work: 1e9 * seconds,
  };
}

/** For an isolate of 128 MB. */
export const EDGE_LIMITS: HostLimits = {
  ...serverLimits(8, 10),
  replyValues: 2 ** 21,
  pixels: 2 ** 21,
  drawValues: 2 ** 20,
};
