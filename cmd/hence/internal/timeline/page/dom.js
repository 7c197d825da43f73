// Makes elements. Log text is only ever set as text, and never as markup.

const HUES = [214, 142, 30, 272, 322, 186, 84, 50]; // no red, which marks a backward arrow

export const $ = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
export const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ ($(id));
export const classes = (/** @type {Record<string, unknown>} */ flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/**
 * @template {Element} T
 * @param {T} node
 * @param {Record<string, string | number | boolean>} attributes
 */
export function having(node, attributes) {
  for (const name in attributes) node.setAttribute(name, String(attributes[name]));
  return node;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Node[]} children
 */
export function shape(tag, attributes, ...children) {
  const node = /** @type {SVGElement} */ (document.createElementNS($("graph").namespaceURI, tag));
  node.append(...children);
  return having(node, attributes);
}

/**
 * Gives a node the colour of a lane.
 * @template {ElementCSSInlineStyle} T
 * @param {T} node
 * @param {number} lane
 */
export function inLane(node, lane) {
  node.style.setProperty("--lane", `hsl(${HUES[lane % HUES.length]} 72% var(--shade))`);
  return node;
}

/**
 * Sets an element's text, and hides it if there is none.
 * @param {string} id
 * @param {string} text
 */
export function say(id, text) {
  Object.assign($(id), { textContent: text, hidden: !text });
}
