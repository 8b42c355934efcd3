import { InputError } from "../input_error.ts";

/** As the user should hear of it, if the error is from a full disk or quota. Otherwise the error itself. */
export function explainFullDisk(error: unknown): unknown {
  const full = /no space left|quota exceeded|disk is full|not enough space/i.test(
    (error as Error)?.message,
  );
  return full
    ? new InputError(
      "The server's data directory is full. Free some space there, and try again.",
      "disk_full",
    )
    : error;
}

/** For a failure to set up the data directory, whatever its cause. */
export function explainUnusable(error: unknown): unknown {
  const explained = explainFullDisk(error);
  return explained !== error ? explained : new InputError(
    `The server cannot use its data directory: ${(error as Error).message}.`,
    "unavailable",
  );
}
