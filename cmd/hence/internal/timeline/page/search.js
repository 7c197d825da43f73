// Finds text in the records, and highlights it.
import { events, lanes } from "./data.js";
import { element } from "./dom.js";
/** @import { LogEvent } from "./data.js" */

// How well a record matches. A search for o-1 is after o-1, and only then after "no o-1 here" and o-10.
export const MATCH = { none: 0, part: 1, word: 2, value: 3 };

/** @type {RegExp | null} */
let pattern = null;

const fieldsOf = (/** @type {LogEvent} */ e) => [...e.fields, ...e.usual];

/**
 * Sets the match of every event. Without a query, they all match.
 * @param {string} query
 */
export function find(query) {
  const lower = query.toLowerCase(), escape = (/** @type {string} */ text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const word = new RegExp(`(?<![\\p{L}\\p{N}_-])${escape(lower)}(?![\\p{L}\\p{N}_-])`, "u");
  const isQuery = (text = "") => text.length === query.length && text.toLowerCase() === lower;
  const grade = (/** @type {LogEvent} */ e) => {
    e.haystack ??= [lanes[e.lane], e.stamp, e.text, ...fieldsOf(e).map((field) => field.join("="))].join("\n").toLowerCase();
    if (!e.haystack.includes(lower)) return MATCH.none;
    if (!word.test(e.haystack)) return MATCH.part;
    if (query === e.cause) return MATCH.word; // a stamp leads to its own record first
    const values = [lanes[e.lane], e.stamp, e.message, ...e.ids, ...fieldsOf(e).flatMap(([name, text]) => [text, `${name}=${text}`])];
    return values.some(isQuery) ? MATCH.value : MATCH.word;
  };
  pattern = query ? new RegExp(`(${escape(query)})`, "i") : null;
  for (const e of events) e.match = query ? grade(e) : MATCH.part;
}

export const holdsMatch = (/** @type {string} */ text) => Boolean(pattern?.test(text));

/**
 * Returns text as nodes, with the matches highlighted.
 * @param {string} text
 */
export function marked(text) {
  if (!pattern) return [text];
  const parts = text.split(pattern);
  if (parts.length > 400) return [text];
  return parts.map((part, i) => (i % 2 ? element("mark", "", part) : part));
}
