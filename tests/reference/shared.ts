import { existsSync } from "node:fs";
import { ROOT } from "../support/processes.ts";

/** Reference answers and data, kept beside the checkout. Tests that read them skip without them. */
export const SHARED = `${ROOT}../shared/`;
export const missing = !existsSync(SHARED);
if (missing) console.warn("Skipping the reference tests: there is no ../shared folder.");
