// @ts-check
/** Renders /openapi.json. */
import { fill, find, html, prose } from "./dom.js";
import { schemaView } from "./schema_view.js";

/**
 * @typedef {import("./schema_view.js").Schema} Schema
 * @typedef {Record<string, {schema: Schema}>} Content
 *
 * @typedef {object} Operation
 * @property {string} operationId
 * @property {string} summary
 * @property {{name: string, in: string, required: boolean, schema: Schema}[]} [parameters]
 * @property {{content: Content}} [requestBody]
 * @property {Record<string, {description: string, content?: Content}>} responses
 */

/** A route goes under the first that matches its path. @type {[string, RegExp][]} */
const GROUPS = [
  ["Choice", /^\/v1\/choice/],
  ["Sampling", /^\/v1\/(samples|energies)/],
  ["Evaluation", /^\/v1\/evaluate/],
  ["Symmetry", /^\/v1\/symmetry/],
  ["Editing", /^\/v1\/editing/],
  ["Jobs and files", /^\/v1\/(jobs|files)/],
  ["UM-Bridge", /^\/[A-Z]/],
  ["Server", /^/],
];

/** The first format is shown in full, and the others on request. @param {Content} content @param {string} id */
function contentView(content, id) {
  return Object.entries(content).map(([type, { schema }], i) => {
    const view = schemaView(schema, i === 0 ? id : `${id}.${type}`).filter(Boolean);
    const name = html("code", {}, type);
    if (i === 0 || view.length === 0) return html("div", { class: "format" }, name, view);
    return html("details", { class: "format" }, html("summary", {}, name), view);
  });
}

/** @param {NonNullable<Operation["parameters"]>} parameters @param {string} id */
function parametersView(parameters, id) {
  return [...Map.groupBy(parameters, (each) => each.in)].flatMap(([place, all]) => [
    html("h4", {}, `In the ${place}`),
    ...schemaView({
      properties: Object.fromEntries(all.map(({ name, schema }) => [name, schema])),
      required: all.filter(({ required }) => required).map(({ name }) => name),
    }, `${id}.${place}`),
  ]);
}

/** Replies of one shape, as most refusals are, share a fold. @param {Operation["responses"]} responses @param {string} id */
function repliesView(responses, id) {
  const shapes = Map.groupBy(
    Object.keys(responses),
    (status) => JSON.stringify(responses[status].content),
  );
  return [...shapes.values()].map((statuses) => {
    const [first] = statuses, good = first.startsWith("2");
    const badge = (/** @type {string} */ status) =>
      html("span", { class: `badge ${good ? "good" : "bad"}` }, status);
    return html(
      "details",
      { class: "reply" },
      html("summary", {}, statuses.map(badge), good ? "The answer" : "A refusal"),
      !good &&
        statuses.map((status) =>
          html("p", {}, badge(status), prose(responses[status].description))
        ),
      contentView(responses[first].content ?? {}, `${id}.${first}`),
    );
  });
}

/** @param {string} method */
const methodBadge = (method) => html("span", { class: `method ${method}` }, method.toUpperCase());

/** @param {string} path @param {string} method @param {Operation} operation */
function operationView(path, method, operation) {
  const { operationId: id, summary, parameters = [], requestBody, responses } = operation;
  const article = html(
    "article",
    { id, class: "card" },
    html("h3", {}, methodBadge(method), html("a", { href: `#${id}` }, path)),
    html("p", {}, prose(summary)),
    parametersView(parameters, id),
    requestBody && [html("h4", {}, "Body"), ...contentView(requestBody.content, id)],
    html("h4", {}, "Replies"),
    repliesView(responses, id),
  );
  const link = html("a", { href: `#${id}` }, methodBadge(method), path.replace("/v1/", ""));
  const names = [...article.querySelectorAll(".name")].map((name) => name.textContent);
  const words = [method, path, summary, ...names].join(" ").toLowerCase();
  return { group: GROUPS.find(([, pattern]) => pattern.test(path))?.[0], article, link, words };
}

/** What the address names did not exist when the page loaded, or may be folded away. */
function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  for (let fold = target?.closest("details"); fold; fold = fold.parentElement?.closest("details")) {
    fold.open = true;
  }
  find(".linked")?.classList.remove("linked");
  target?.classList.add("linked");
  target?.scrollIntoView();
}

/** With each reference to a shared schema replaced by that schema. @param {string} text */
function resolved(text) {
  const { schemas } = JSON.parse(text).components;
  return JSON.parse(
    text,
    (_, value) => value?.$ref ? schemas[value.$ref.split("/").at(-1)] : value,
  );
}

async function render() {
  const response = await fetch("/openapi.json");
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  /** @type {{info: {version: string}, paths: Record<string, Record<string, Operation>>}} */
  const { info, paths } = resolved(await response.text());
  const views = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => operationView(path, method, operation))
  );
  const filter = /** @type {HTMLInputElement} */ (find("#filter"));
  function list() {
    const wanted = filter.value.toLowerCase().split(/\s+/);
    const kept = views.filter(({ words }) => wanted.every((word) => words.includes(word)));
    const groups = GROUPS.map(([title]) => ({
      title,
      members: kept.filter(({ group }) => group === title),
    })).filter(({ members }) => members.length > 0);
    const listed = (/** @type {"link" | "article"} */ part) =>
      groups.flatMap(({ title, members }) => [
        html("h2", {}, title),
        ...members.map((member) => member[part]),
      ]);
    fill(find("#contents"), {}, listed("link"));
    fill(find("#operations"), {}, listed("article"));
    find("#status").textContent = kept.length < views.length
      ? `${kept.length} of ${views.length} routes match.`
      : "";
  }
  find("#version").textContent = info.version;
  filter.addEventListener("input", list);
  addEventListener("hashchange", reveal);
  list();
  reveal();
}

render().catch((error) => {
  find("#status").textContent = `The reference could not be loaded: ${error.message}.`;
});
