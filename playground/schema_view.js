// @ts-check
/** Shows a JSON Schema as a list of fields. */
import { html, prose } from "./dom.js";

/**
 * @typedef {object} Schema
 * @property {string | string[]} [type]
 * @property {string} [description]
 * @property {string} [format]
 * @property {unknown[]} [enum]
 * @property {Schema} [items]
 * @property {Schema[]} [anyOf]
 * @property {Schema[]} [oneOf]
 * @property {Record<string, Schema>} [properties]
 * @property {Schema | boolean} [additionalProperties]
 * @property {string[]} [required]
 */

/** @type {Record<string, (bound: unknown) => string>} */
const LIMITS = {
  minimum: (bound) => `≥ ${bound}`,
  exclusiveMinimum: (bound) => `> ${bound}`,
  maximum: (bound) => `≤ ${bound}`,
  exclusiveMaximum: (bound) => `< ${bound}`,
  minItems: (bound) => `items ≥ ${bound}`,
  maxItems: (bound) => `items ≤ ${bound}`,
  minLength: (bound) => `length ≥ ${bound}`,
  maxLength: (bound) => `length ≤ ${bound}`,
  pattern: (pattern) => `matches ${pattern}`,
  contentEncoding: (encoding) => `${encoding}`,
  default: (value) => `default ${JSON.stringify(value)}`,
};

/** @param {Schema} schema */
const optionsOf = ({ anyOf, oneOf }) => anyOf ?? oneOf;

/** The schema of a map's values. @param {Schema} schema */
const valuesOf = ({ properties, additionalProperties: values }) =>
  !properties && typeof values === "object" ? values : undefined;

/** In TypeScript's notation, an entry for each form that it may take. @param {Schema} schema @returns {string[]} */
function typesOf(schema) {
  const options = optionsOf(schema), values = valuesOf(schema);
  if (options) return [...new Set(options.flatMap(typesOf))];
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value));
  return [schema.type ?? "any"].flat().flatMap((type) => {
    if (type === "array" && schema.items) {
      const inner = typesOf(schema.items);
      return inner.length === 1 || inner.every((each) => each.endsWith("[]"))
        ? inner.map((each) => `${each}[]`)
        : `(${inner.join(" | ")})[]`;
    }
    if (type === "object" && values) return `{name: ${typesOf(values).join(" | ")}}`;
    return type === "string" && schema.format ? schema.format : type;
  });
}

/** A schema and those within it, short of any object's fields. @param {Schema} schema @returns {Schema[]} */
function partsOf(schema) {
  const inner = [...optionsOf(schema) ?? [], schema.items ?? [], valuesOf(schema) ?? []].flat();
  return [schema, ...inner.flatMap(partsOf)];
}

/** @param {Schema} schema */
function limitsOf(schema) {
  const limits = partsOf(schema).flatMap((part) =>
    Object.entries(part).flatMap(([keyword, bound]) => LIMITS[keyword]?.(bound) ?? [])
  );
  return [...new Set(limits)];
}

/** @param {string} name @param {Schema} schema @param {boolean} required @param {string} within */
function field(name, schema, required, within) {
  const id = `${within}.${name}`, nested = objectsOf(schema, id);
  return html(
    "li",
    { id },
    html(
      "div",
      {},
      html("a", { class: "name", href: `#${id}` }, name),
      required && html("span", { class: "required" }, "required"),
    ),
    html(
      "div",
      {},
      html("code", { class: "type" }, typesOf(schema).join(" | ")),
      limitsOf(schema).map((limit) => html("span", { class: "limit" }, limit)),
      schema.description && html("p", {}, prose(schema.description)),
    ),
    nested.map(({ title, list }) => html("details", {}, html("summary", {}, title), list)),
  );
}

/** The objects that a value may be, or hold. @param {Schema} schema @param {string} id */
function objectsOf(schema, id) {
  const distinct = new Map(
    partsOf(schema).filter(({ properties = {} }) => Object.keys(properties).length > 0)
      .map((part) => [JSON.stringify(part.properties), part]),
  );
  return [...distinct.values()].map(({ properties = {}, required = [] }, i) => {
    const entries = Object.entries(properties);
    // Among several, a field with one possible value tells which is which.
    const tag = distinct.size > 1 && entries.find(([, each]) => each.enum?.length === 1);
    const within = distinct.size > 1 ? `${id}.${tag ? tag[1].enum?.[0] : i}` : id;
    /** @type {HTMLElement} */
    const list = html(
      "ul",
      { class: "fields" },
      entries.map(([name, each]) => field(name, each, required.includes(name), within)),
    );
    const title = tag ? `${tag[0]}: ${typesOf(tag[1])}` : Object.keys(properties).join(", ");
    return { title, list };
  });
}

/** @param {Schema} schema @param {string} id The start of its fields' anchors. */
export function schemaView(schema, id) {
  const objects = objectsOf(schema, id);
  return [
    schema.description && html("p", {}, prose(schema.description)),
    ...objects.length === 1
      ? [objects[0].list]
      : objects.map(({ title, list }) => html("details", {}, html("summary", {}, title), list)),
  ];
}
