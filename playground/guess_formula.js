// @ts-check
/** A first formula for a file that was just dropped in. The server does the real reading. */

const CHOICE = /^(choice|chosen|choose|mode|y)$/i, FLAG = /^(0|1|yes|no|true|false)$/i;
const AVAILABILITY = /^av(ail(able|ability)?)?$/i, MOST_TERMS = 4;

/** @param {string} name */
export const term = (name) => /^[a-z_][\w.]*$/i.test(name) ? name : `\`${name}\``;

/** @param {string} choice @param {string[]} variables */
function formulaOf(choice, variables) {
  const kept = variables.filter((name) => !AVAILABILITY.test(name)).slice(0, MOST_TERMS);
  return `${term(choice)} ~ ${kept.map(term).join(" + ") || 1}`;
}

/** @param {string} text */
function rowsOf(text) {
  const lines = text.split(/\r\n?|\n/).filter(Boolean);
  const width = (/** @type {string} */ mark) => (lines[0] ?? "").split(mark).length;
  const [separator] = [",", ";", "\t"].sort((a, b) => width(b) - width(a));
  // A separator is within quotes if an odd number of them follow it.
  const between = new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`);
  return lines.map((line) => line.split(between).map((cell) => cell.trim().replace(/^"|"$/g, "")));
}

/** A row for each alternative, judged by the first case. @param {string[]} names @param {string[][]} rows */
function guessLong(names, rows) {
  const id = names.findIndex((name, i) => name && rows[0][i] === rows[1][i]);
  const end = rows.findIndex((row) => row[id] !== rows[0][id]);
  if (id < 0 || end < 0) return;
  const varying = names.map((name, i) => ({ name, cells: rows.slice(0, end).map((row) => row[i]) }))
    .filter(({ name, cells }) => name && new Set(cells).size > 1);
  const flags = varying.filter(({ cells }) => cells.every((cell) => FLAG.test(cell)));
  const choice = flags.find(({ name }) => CHOICE.test(name)) ?? flags[0];
  const rest = varying.filter((column) => column !== choice);
  const numeric = rest.filter(({ cells }) =>
    cells.every((cell) => /^-?[\d.,]+(e.*)?$/i.test(cell))
  );
  const alternative = rest.find(({ name }) => /^alt(ernative)?(_?id)?$/i.test(name)) ??
    rest.find((column) => !numeric.includes(column));
  if (!choice || !alternative) return;
  const variables = numeric.filter((column) => column !== alternative).map(({ name }) => name);
  return {
    formula: formulaOf(choice.name, variables),
    case: names[id],
    alternative: alternative.name,
  };
}

/** A row for each case, with columns such as `cost.bus`. @param {string[]} names @param {string[][]} rows */
function guessWide(names, rows) {
  const pairs = names.map((name) => /^(.+?)(?:[._]([^._]+)|(\d+))$/.exec(name))
    .flatMap((found) => found ? [[found[1], found[2] ?? found[3]]] : []);
  const stems = pairs.map(([stem]) => stem), endings = pairs.map(([, ending]) => ending);
  const variables = [...new Set(stems.filter((stem, i) => stems.indexOf(stem) < i))];
  const choice = names.find((name) => CHOICE.test(name)) ??
    names.find((_, i) => isNaN(Number(rows[0][i])) && endings.includes(rows[0][i]));
  if (!choice || variables.length === 0) return;
  return { formula: formulaOf(choice, variables), case: "", alternative: "" };
}

/** @param {string} start The first lines of a text table. */
export function guessFormula(start) {
  const [names = [], ...rows] = rowsOf(start);
  const guess = rows.length > 1 ? guessWide(names, rows) ?? guessLong(names, rows) : undefined;
  return { names: names.filter(Boolean), guess };
}
