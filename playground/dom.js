// @ts-check
/// <reference lib="dom" />
/** Builds elements. A string always becomes a text node, so data can never become markup. */

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/** @param {Element} element @param {Attributes} attributes */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : `${value}`);
  }
}

/**
 * @template {Element} Made
 * @param {Made} element @param {Attributes} attributes @param {(Child | Child[])[]} children
 */
export function fill(element, attributes, ...children) {
  setAttributes(element, attributes);
  element.replaceChildren(
    ...children.flat().filter((child) => child !== false && child !== undefined),
  );
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {(Child | Child[])[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, ...children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Child | Child[])[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, ...children);
}

/** An element that the page is known to have. @param {string} selector @param {ParentNode} root */
export function find(selector, root = document) {
  return /** @type {HTMLElement} */ (root.querySelector(selector));
}

/** The API's messages put names within backticks. @param {string} text */
export function prose(text) {
  return text.split(/`([^`]+)`/).map((piece, i) => i % 2 ? html("code", {}, piece) : piece);
}
