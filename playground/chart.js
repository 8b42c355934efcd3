// @ts-check
/** Axes and lines, as SVG. Colours come from the style sheet, by class. */
import { find, html, svg } from "./dom.js";

/**
 * @typedef {object} Axis
 * @property {number} low
 * @property {number} high
 * @property {string} title
 * @property {(tick: number) => string} label
 * @property {number[]} [ticks]
 */

const LEFT = 52, RIGHT = 14, TOP = 10, BOTTOM = 42, COLOURS = 8;
const NARROWEST = 300, CARD_PADDING = 42;

/** @param {Axis} axis */
function ticksOf({ low, high, ticks }) {
  if (ticks) return ticks;
  const rough = (high - low) / 7, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, i) => Number(((first + i) * step).toPrecision(10)),
  );
}

/** @param {number} index */
export const seriesClass = (index) => `series-${index % COLOURS}`;

/** @param {string} name @param {number} index */
export const seriesName = (name, index) =>
  html("span", { class: `swatch ${seriesClass(index)}` }, name);

export class Chart {
  /** @param {string} description @param {Axis} across @param {Axis} up */
  constructor(description, across, up, width = 480, height = 280) {
    // Scaling a wide chart down to a phone would make its text too small to read.
    const room = find(".panel:not([hidden]) .stage").clientWidth - CARD_PADDING;
    width = Math.min(width, Math.max(NARROWEST, room));
    height = Math.min(height, width);
    const wide = width - LEFT - RIGHT, tall = height - TOP - BOTTOM;
    this.x = (/** @type {number} */ x) => wide * (x - across.low) / (across.high - across.low);
    this.y = (/** @type {number} */ y) => tall * (up.high - y) / (up.high - up.low);
    /** What is drawn here is clipped to the axes. */
    this.area = svg("svg", { width: wide, height: tall });
    const marks = [
      ...ticksOf(across).flatMap((tick) => [
        svg("path", { class: "grid", d: `M${this.x(tick)},0v${tall}` }),
        svg("text", { x: this.x(tick), y: tall + 17 }, across.label(tick)),
      ]),
      ...ticksOf(up).flatMap((tick) => [
        svg("path", { class: "grid", d: `M0,${this.y(tick)}h${wide}` }),
        svg("text", { class: "end", x: -7, y: this.y(tick) + 4 }, up.label(tick)),
      ]),
      svg("text", { class: "title", x: wide / 2, y: tall + 37 }, across.title),
      svg("text", { class: "title", x: -tall / 2, y: -41, transform: "rotate(-90)" }, up.title),
    ];
    this.element = svg(
      "svg",
      { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
      svg("g", { transform: `translate(${LEFT} ${TOP})` }, marks, this.area),
    );
  }

  /** @param {number[][]} points */
  trace(points) {
    return `M${
      points.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`).join(" ")
    }`;
  }

  /** @param {string} classes @param {number[][]} points */
  path(classes, points) {
    this.area.append(svg("path", { class: classes, d: this.trace(points) }));
  }

  /** @param {string} classes @param {number} x @param {number} y @param {string} title */
  dot(classes, x, y, title) {
    const place = { cx: this.x(x), cy: this.y(y), r: 4.5 };
    this.area.append(svg("circle", { class: `dot ${classes}`, ...place }, svg("title", {}, title)));
  }
}
