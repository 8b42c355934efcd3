// @ts-check
import { Chart } from "../chart.js";
import { contours } from "../contours.js";
import { fill, html, setAttributes, svg } from "../dom.js";
import { count, fixed, percent, significant } from "../format.js";
import { Panel } from "../panel.js";
import { card, note, trust } from "../report.js";

const MOST_DOTS = 3000;
/** The grid is coarser in many dimensions, where each of its points is a long row. */
const FINE_GRID = 150, COARSE_GRID = 64;
/** Each contour holds this share of the draws, leaving out strays of under a quarter of the mean weight. */
const LEVELS = [0.995, 0.92, 0.7, 0.35], STRAY = Math.log(0.25);

/** It leaves out the far ends of a heavy tail. @param {number[][]} points @param {number} column */
function axisOf(points, column) {
  const sorted = Float64Array.from(points, (point) => point[column]).sort();
  const cut = Math.floor(sorted.length / 100),
    [low, high] = [sorted[cut], sorted.at(-1 - cut) ?? 0];
  const margin = (high - low) / 8 || 1;
  return { low: low - margin, high: high + margin };
}

/**
 * Axes around the draws, with the contours of the energy.
 * @param {import("../api.js").Caller} caller
 * @param {string} model
 * @param {{samples: number[][], logWeights: (number | null)[], diagnostics: {logZ: number}, names?: string[]}} reply
 * @param {number[]} columns
 */
async function backdrop(caller, model, { samples, logWeights, diagnostics, names }, columns) {
  const finite = samples.filter((point) => point.every(Number.isFinite)), [anchor] = finite;
  if (!anchor) throw new Error("No draw is finite, so there is nothing to plot.");
  const axes = columns.map((column) => ({
    ...axisOf(finite, column),
    title: names?.[column] ?? `x${column + 1}`,
    label: (/** @type {number} */ tick) => `${tick}`.replace("-", "−"),
  }));
  const side = anchor.length > 2 ? COARSE_GRID : FINE_GRID;
  const place = (/** @type {number[]} */ cell) =>
    axes.map(({ low, high }, axis) => low + (high - low) * cell[axis] / (side - 1));
  const points = Array.from({ length: side * side }, (_, i) => {
    const [x, y] = place([i % side, Math.floor(i / side)]);
    return anchor.with(columns[0], x).with(columns[1], y);
  });
  /** @type {{energies: (number | null)[]}} */
  const { energies } = await caller.call({
    name: "energies",
    path: "/v1/energies",
    fields: { target: model, points },
  });
  const atDraws = samples.flatMap((point, i) => {
    const [x, y] = axes.map(({ low, high }, axis) =>
      Math.round((side - 1) * (point[columns[axis]] - low) / (high - low))
    );
    const isStray = (logWeights[i] ?? -Infinity) < diagnostics.logZ + STRAY;
    return isStray || x < 0 || x >= side ? [] : energies[y * side + x] ?? [];
  }).sort((a, b) => a - b);
  const chart = new Chart("The draws over the contours of the energy", axes[0], axes[1], 900, 560);
  for (const level of LEVELS) {
    const rings = contours(energies, side, atDraws[Math.floor(level * atDraws.length)]);
    const d = rings.map((ring) => `${chart.trace(ring.map(place))}Z`).join("");
    chart.area.append(svg("path", { class: "contour", d }));
  }
  const dots = chart.area.appendChild(svg("g", { class: "draws" }));
  const caption = note(
    `A larger dot has more weight, and a ring has none. At most ${count(MOST_DOTS)} are drawn.` +
      (anchor.length > 2
        ? ` The contours are a slice of ${anchor.length} dimensions, through one draw.`
        : ""),
  );
  return { chart, dots, element: card("Draws over the energy", chart.element, caption) };
}

/**
 * The dots are reused: with one seed, each glides to where more steps take the same noise.
 * @param {{chart: Chart, dots: Element}} plot @param {any} reply @param {number[]} columns
 */
function moveDots({ chart, dots }, { samples, logWeights, diagnostics }, [across, up]) {
  const shown = Math.min(samples.length, MOST_DOTS);
  while (dots.childElementCount > shown) dots.lastElementChild?.remove();
  for (let i = 0; i < shown; i++) {
    const weighted = logWeights[i] !== null;
    const radius = weighted ? 0.9 + 1.2 * Math.exp((logWeights[i] - diagnostics.logZ) / 2) : 2.5;
    setAttributes(dots.children[i] ?? dots.appendChild(svg("circle")), {
      cx: chart.x(samples[i][across]).toFixed(1),
      cy: chart.y(samples[i][up]).toFixed(1),
      r: Math.min(radius, 12).toFixed(1),
      class: !weighted && "weightless",
    });
  }
}

/** @param {any} reply */
function summary({ diagnostics: found, steps, samples, seed, warnings }) {
  const title = found.reliable ? "Reliable" : "Not reliable";
  const detail = `${count(samples.length)} draws in ${steps} step${steps > 1 ? "s" : ""}, ` +
    `from seed ${seed}.`;
  return trust({ good: found.reliable, title, detail, warnings }, [
    ["Effective sample size", percent(found.essFraction), `${count(found.ess)} draws`],
    ["log Z", fixed(found.logZ, 4), `± ${significant(found.logZStandardError, 2)} standard error`],
    ["Pareto k", fixed(found.paretoK, 2), "a heavy tail is over 0.7"],
    ["Largest weight", percent(found.largestShare, 2), "of the sum"],
  ]);
}

export function samplesPanel() {
  const step = () => ({
    name: "draws",
    path: "/v1/samples",
    fields: {
      model: panel.field("model").value,
      count: panel.number("count"),
      steps: panel.number("steps"),
      seed: panel.number("seed"),
    },
    show: "diagnostics",
  });
  /** @type {Panel} */
  const panel = new Panel("samples", () => [step()]), heading = html("div");
  /** @type {Awaited<ReturnType<typeof backdrop>> & {key: string} | undefined} */
  let plot;
  let listed = false;

  /** @param {number} size */
  function chosenColumns(size) {
    const fields = [panel.field("across"), panel.field("up")];
    if (fields[0].childElementCount !== size) {
      fields.forEach((field, axis) => {
        const options = Array.from(
          { length: size },
          (_, i) => html("option", { value: i, selected: i === axis }, `x${i + 1}`),
        );
        fill(field, {}, options);
      });
    }
    const columns = fields.map(({ value }) => Number(value));
    if (columns[0] === columns[1]) throw new Error("Choose two different coordinates to plot.");
    return columns;
  }

  const run = () =>
    panel.output.run(async (caller) => {
      if (!listed) await panel.listModels(caller, "flow-sampler");
      listed = true;
      const sent = step(), { model } = sent.fields, reply = await caller.call(sent);
      const columns = chosenColumns(reply.samples[0].length);
      const key = `${model} ${columns} ${reply.samples.length}`;
      if (plot?.key !== key) plot = { key, ...await backdrop(caller, model, reply, columns) };
      moveDots(plot, reply, columns);
      fill(heading, {}, summary(reply));
      // Putting the plot in again would cut the dots' movement short.
      if (!plot.element.isConnected) panel.output.show(heading, plot.element);
    });

  panel.form.addEventListener("input", run);
  panel.onClick("reseed", () => {
    panel.set({ seed: `${Math.floor(1e6 * Math.random())}` });
    run();
  });
  panel.refresh();
  run();
}
