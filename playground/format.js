// @ts-check
/** Numbers for reading. The API writes one that does not exist, or is infinite, as null. */

/** @typedef {number | null | undefined} Figure */

/** @param {Figure} value @param {(value: number) => string} write */
const written = (value, write) =>
  typeof value === "number" ? write(value).replace(/^-(?=[0.]+%?$)/, "").replaceAll("-", "−") : "–";

/** @param {Figure} value @param {number} places */
export const fixed = (value, places) => written(value, (x) => x.toFixed(places));

/** @param {Figure} value */
export const significant = (value, digits = 3) =>
  written(value, (x) => {
    const size = Math.abs(x);
    if (size === 0) return "0";
    if (size < 1e-3 || size >= 1e6) return x.toExponential(1);
    return size >= 10 ** digits ? x.toFixed(0) : x.toPrecision(digits);
  });

/** @param {Figure} share */
export const percent = (share, places = 1) =>
  written(share, (x) => `${(100 * x).toFixed(places)}%`);

/** @param {string} text */
export const signed = (text) => /^[\d.]*[1-9]/.test(text) ? `+${text}` : text;

/** @param {number} value */
export const count = (value) => Math.round(value).toLocaleString("en");
